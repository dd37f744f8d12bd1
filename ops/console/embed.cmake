# Writes to ${list} a line for assets.c about each of ${files}, which are under ${root}.
set(lines "")
foreach(file ${files})
    file(RELATIVE_PATH path ${root} ${file})
    string(MAKE_C_IDENTIFIER asset_${path} symbol)
    string(REGEX REPLACE ".*\\." "" type ${path})
    string(TOUPPER ${type} type)
    file(SIZE ${file} size)
    # The digest makes a compiler cache see a change that keeps the size.
    file(MD5 ${file} digest)
    string(APPEND lines "ASSET(${symbol}_${digest}, \"/${path}\", ${type}, \"${file}\", ${size})\n")
endforeach()
file(WRITE ${list} "${lines}")
