\ plan
Maximize
 obj: 3 inflow + 2 y - z + 7 + y
Subject To
 c1: inflow + y + 2 <= 4
 c2: -5 <= inflow - z <= 10
 y + 0 z >= -1e30
 e: 0 y = 0
 f: >= -1
 g: 3 >= y + 2e-12 z
Bounds
 z free
 y <= 40
 3 <= w <= 2
Binary
 b
End
