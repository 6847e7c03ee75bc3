include(GNUInstallDirs)

install(TARGETS multidrop)
install(FILES systemd/multidrop.service DESTINATION lib/systemd/system)
install(FILES systemd/multidrop.sysusers DESTINATION lib/sysusers.d RENAME multidrop.conf)
# Laid out as in the source tree, so that the manual's links to the examples hold.
install(FILES README.md TYPE DOC)
install(DIRECTORY docs config TYPE DOC)
install(FILES systemd/70-multidrop.rules DESTINATION ${CMAKE_INSTALL_DOCDIR}/systemd)

configure_file(packaging/multidrop.1.in multidrop.1 @ONLY)
execute_process(COMMAND gzip -9 --no-name --force ${PROJECT_BINARY_DIR}/multidrop.1 COMMAND_ERROR_IS_FATAL ANY)
install(FILES ${PROJECT_BINARY_DIR}/multidrop.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
