NAME          FIXED
ROWS
 N  COST
 G  ROW 1
COLUMNS
    M         'MARKER'                 'INTORG'
    MY X      COST             1.5D1   ROW 1               2.
RHS
              ROW 1                3
BOUNDS
 BV           MY X
ENDATA
