# Turns docs/commands.md into the man page. It knows the Markdown which that page uses: headings,
# paragraphs, lists, fenced code, `code`, links, and tables of two columns.

function replace(line, pattern, by,    parts, count, k, out) {
    count = split(line, parts, pattern)
    out = parts[1]
    for (k = 2; k <= count; k++)
        out = out by parts[k]
    return out
}

function literal(line) {
    return replace(replace(line, "\\\\", "\\e"), "-", "\\-")
}

function prose(line,    parts, count, k, out) {
    gsub(/\]\([^)]*\)/, "]", line)
    count = split(line, parts, "`")
    for (k = 1; k <= count; k++) {
        if (k % 2)
            gsub(/[][]/, "", parts[k])
        out = out (k % 2 ? parts[k] : "\\fB" literal(parts[k]) "\\fR")
    }
    return "\\&" out
}

/^# / {
    print ".TH DIPOL 1 \"\" \"dipol " version "\" \"User Commands\"\n.nh\n.ad l\n.SH NAME"
    print "dipol \\- guaranteed bounds and certified solutions for parametric linear programs"
    next
}
/^```/ { print (in_code = !in_code) ? ".PP\n.in +4n\n.EX" : ".EE\n.in"; next }
in_code { print "\\&" literal($0); next }
/^$/ { gap = 1; rows = 0; next }
/^## / { print ".SH " toupper(substr($0, 4)); gap = 0; next }
/^### / { print ".SS " substr($0, 5); gap = 0; next }
/^\|/ {
    split($0, cells, / *\| */)
    if (++rows > 2)
        print ".TP\n" prose(cells[2]) "\n" prose(cells[3])
    next
}
/^- / { print ".IP \\(bu 2\n" prose(substr($0, 3)); gap = 0; next }
{
    if (gap)
        print ".PP"
    gap = 0
    sub(/^ +/, "")
    print prose($0)
}
