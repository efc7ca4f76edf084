# Reads HiGHS's preprocessed C header. Writes a FORWARD(...) for each function that it declares.
BEGIN { RS = ";" }

{ gsub(/[ \t\r\n]+/, " ") }

!/static/ && match($0, /Highs_[A-Za-z0-9_]+\(/) {
    type = substr($0, 1, RSTART - 1)
    name = substr($0, RSTART, RLENGTH - 1)
    parameters = substr($0, RSTART + RLENGTH - 1)

    # A parameter's name is its last word.
    arguments = parameters
    gsub(/[^(,]*[ *]/, "", arguments)
    sub(/^\(void\)$/, "()", arguments)
    print "FORWARD(" type ", " name ", " parameters ", " arguments ")"
}
