\ a comment
Maximize
 gain: 3.5 x - y + 2
Subject To
 room: x + 2e0 y <= 8
 1 <= x - z <= 5
 mix: y - z = 0
Bounds
 0 <= x <= 4
 y free
 z >= -inf
General
 x
Binary
 z
End
