# What `cmake --install` puts in place, in the components command, library and development.
# Every path in the installed files is relative, so the tree can be moved.

include(CMakePackageConfigHelpers)

set(private_dir ${CMAKE_INSTALL_LIBDIR}/dipol)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/dipol)

# The run paths lead to the private folder, where HiGHS and the plug-in for GPUs may lie.
file(RELATIVE_PATH from_command ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(dipol PROPERTIES INSTALL_RPATH $ORIGIN/${from_command}/dipol)
set_target_properties(dipol_shared PROPERTIES INSTALL_RPATH $ORIGIN/dipol)
if(CUDA_PLUG_IN)
    install(PROGRAMS ${CUDA_PLUG_IN} DESTINATION ${private_dir} COMPONENT library)
endif()

if(HIGHS_BUNDLED)
    dipol_soname(highs_file HIGHS)
    get_filename_component(highs_real ${HIGHS_LIBRARY} REALPATH)
    install(PROGRAMS ${highs_real} DESTINATION ${private_dir} RENAME ${highs_file} COMPONENT library)
    install(FILES ${highs_root}/share/doc/HIGHS/LICENSE.txt DESTINATION ${CMAKE_INSTALL_DOCDIR}
            RENAME LICENSE.HiGHS COMPONENT library OPTIONAL)
    set(highs_for_cmake $<INSTALL_PREFIX>/${private_dir}/${highs_file})
    set(highs_for_pkg_config "\${libdir}/dipol/${highs_file} -Wl,-rpath,\${libdir}/dipol")
else()
    set_target_properties(dipol dipol_shared PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    set(highs_for_cmake ${HIGHS_LIBRARY})
    set(highs_for_pkg_config ${HIGHS_LIBRARY})
endif()

set(archive_needs klu cjson z ${OpenMP_C_LIB_NAMES} ${CMAKE_DL_LIBS} m)
if(ICONV_LIBRARY)
    list(APPEND archive_needs iconv)
endif()
foreach(library ${highs_for_cmake} ${archive_needs})
    target_link_libraries(dipol_static INTERFACE $<INSTALL_INTERFACE:${library}>)
endforeach()
set_target_properties(dipol_shared PROPERTIES EXPORT_NAME dipol)
set_target_properties(dipol_static PROPERTIES EXPORT_NAME static)

install(TARGETS dipol COMPONENT command)
install(TARGETS dipol_shared dipol_static EXPORT dipol
        LIBRARY COMPONENT library NAMELINK_COMPONENT development
        ARCHIVE COMPONENT development
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES include/dipol.h TYPE INCLUDE COMPONENT development)
install(FILES LICENSE TYPE DOC COMPONENT library)

install(EXPORT dipol NAMESPACE dipol:: FILE dipolConfig.cmake DESTINATION ${package_dir}
        COMPONENT development)
write_basic_package_version_file(dipolConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/dipolConfigVersion.cmake DESTINATION ${package_dir}
        COMPONENT development)

file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN archive_needs " -l" archive_flags)
configure_file(cmake/dipol.pc.in dipol.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/dipol.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
        COMPONENT development)

add_custom_command(OUTPUT dipol.1
    COMMAND awk -v version=${PROJECT_VERSION} -f ${PROJECT_SOURCE_DIR}/cmake/man.awk
            ${PROJECT_SOURCE_DIR}/docs/commands.md > dipol.1
    DEPENDS cmake/man.awk docs/commands.md VERBATIM)
add_custom_target(man ALL DEPENDS dipol.1)
install(FILES ${PROJECT_BINARY_DIR}/dipol.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1
        COMPONENT command)
