NAME plan
OBJSENSE
 MAX
ROWS
 N obj
 L a
 G b
 E c
 E d
 L e
 G f
COLUMNS
 x obj 1 a 2
 x b 3 c 2e-12
 y d 1.5 e 1
 z a 0
RHS
 rhs obj 5 a 4
 rhs b 1 c 2
 rhs d 3 e 1e30
RANGES
 rng a 1 b -2
 rng c 3 d -4
 rng f 1e30
BOUNDS
 MI bnd x
 UP bnd x -1
 FX bnd y 2
ENDATA
