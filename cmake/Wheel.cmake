# The component python: what a wheel holds beside the package's own files. The library, the command
# and all that they link, except the C and C++ runtimes and zlib, lie together in dipol/lib. So does
# the plug-in for GPUs, but not its cuBLAS.

set(wheel_dir dipol/lib)
set_target_properties(dipol dipol_shared PROPERTIES INSTALL_RPATH $ORIGIN
                      INSTALL_RPATH_USE_LINK_PATH OFF)
# A wheel cannot hold the links that go with a versioned name.
set_property(TARGET dipol_shared PROPERTY VERSION)
set_property(TARGET dipol_shared PROPERTY SOVERSION)
foreach(target dipol dipol_shared)
    # Unlike RUNPATH, RPATH also finds what the carried libraries need in their turn.
    target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
endforeach()

install(TARGETS dipol dipol_shared DESTINATION ${wheel_dir} COMPONENT python)
if(CUDA_PLUG_IN)
    install(PROGRAMS ${CUDA_PLUG_IN} DESTINATION ${wheel_dir} COMPONENT python)
endif()
install(FILES python/_dipol_command.py DESTINATION . COMPONENT python)
install(FILES ${highs_root}/share/doc/HIGHS/LICENSE.txt DESTINATION ${wheel_dir}
        RENAME LICENSE.HiGHS COMPONENT python OPTIONAL)
install(CODE [[
    file(GET_RUNTIME_DEPENDENCIES LIBRARIES $<TARGET_FILE:dipol_shared>
         RESOLVED_DEPENDENCIES_VAR carried
         PRE_EXCLUDE_REGEXES "^ld-linux" "^lib(c|m|dl|rt|pthread|z|gcc_s|stdc\\+\\+)\\.so")
    foreach(library ${carried})
        get_filename_component(name ${library} NAME)
        get_filename_component(real ${library} REALPATH)
        file(INSTALL ${real} DESTINATION ${CMAKE_INSTALL_PREFIX}/dipol/lib RENAME ${name})
    endforeach()
]] COMPONENT python)
