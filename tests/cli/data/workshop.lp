\ The optimum is 28 tables and 16 chairs, for 1,400; wood is worth 5 a unit and time is worth 10.
Maximize
 profit: 40 tables + 17.5 chairs
Subject To
 wood: 4 tables + 0.5 chairs <= 120
 time: 2 tables + 1.5 chairs <= 80
Bounds
 0 <= tables <= 100
 0 <= chairs <= 100
End
