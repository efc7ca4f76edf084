NAME          SMALL
OBJSENSE
    MAX
* a comment
ROWS
 N  GAIN
 L  ROOM
 G  NEED
 E  MIX
COLUMNS
    MARKER    'MARKER'  'INTORG'
    X         GAIN      3.5            ROOM      1
    MARKER    'MARKER'  'INTEND'
    Y         GAIN      -1             NEED      2e0
    Y         MIX       1
    Z         MIX       -1
RHS
    RHS       ROOM      8              NEED      1
    RHS       GAIN      2
RANGES
    RNG       NEED      4
BOUNDS
 UP BND       X         4
 MI BND       Y
 FX BND       Z         1
ENDATA
