# What `cmake --install` installs. The prefix may be given only then, so generate.cmake writes the
# files that name it, and those that the binary prints.
include(GNUInstallDirs)
set(packaging ${CMAKE_CURRENT_LIST_DIR})

install(TARGETS dunlin)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(DIRECTORY ${packaging}/cluster DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(DIRECTORY ops/monitoring DESTINATION ${CMAKE_INSTALL_DATADIR}/dunlin
    PATTERN *.c EXCLUDE PATTERN *.h EXCLUDE)

# systemd looks in lib, whatever the directory for libraries is.
install(FILES ${packaging}/systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME dunlin.conf)
install(FILES ${packaging}/systemd/tmpfiles.conf DESTINATION lib/tmpfiles.d RENAME dunlin.conf)

install(CODE "
    set(built [[$<TARGET_FILE:dunlin>]])
    set(bindir [[${CMAKE_INSTALL_BINDIR}]])
    set(datadir [[${CMAKE_INSTALL_DATADIR}]])
    set(mandir [[${CMAKE_INSTALL_MANDIR}]])")
install(SCRIPT ${packaging}/generate.cmake)
