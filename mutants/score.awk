# Prints a table of the mutants by file, and then the survivors that have no explanation.
# Its files are the explanations, the results, and the mutants to count.

FILENAME == ARGV[1] { explained[$1]; next }
FILENAME == ARGV[2] { outcome[$1, $3] = $2; next }

function count(column) { cells[file, column]++; cells["All", column]++ }

{
    file = $0; sub(/:.*/, "", file)
    change = $0; sub(/:[0-9]+:[0-9]+:/, ":", change)
    if (!((file, 1) in cells)) files[++rows] = file
    check = outcome["check", $0]; tests = outcome["tests", $0]
    count(1)
    if (check == "unviable" || tests == "unviable") count(2)
    else if (check ~ /caught|timeout/) count(3)
    else if (tests ~ /caught|timeout/) count(4)
    else if (check tests ~ /missed/ && change in explained) count(5)
    else if (tests == "missed") { count(6); survivors = survivors "\n" $0 }
    else count(check == "missed" ? 7 : 8)
}

END {
    print "| File | Mutants | Do not build | Caught by `check` | By the tests | Equivalent | Unexplained | Await the tests | Not tried |"
    print "|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    files[++rows] = "All"
    for (row = 1; row <= rows; row++) {
        printf "| %s |", files[row]
        for (column = 1; column <= 8; column++) printf " %d |", cells[files[row], column]
        print ""
    }
    if (survivors) { print survivors; exit 1 }
}
