pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${CMAKE_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC ops PkgConfig::cmocka)
# For support/store_tap.h.
target_link_options(test_support INTERFACE LINKER:--wrap=store_call,--undefined=__wrap_store_call)

# unit/NAME.c is a cmocka program.
file(GLOB programs CONFIGURE_DEPENDS unit/*.c)
foreach(source ${programs})
    get_filename_component(name ${source} NAME_WE)
    add_executable(test_${name} ${source})
    target_link_libraries(test_${name} test_support)
    add_test(NAME unit/${name} COMMAND test_${name})
    set_tests_properties(unit/${name} PROPERTIES TIMEOUT 300)
endforeach()

# system/NAME.sh drives the real binary, which it finds in $DUNLIN. Status 77 means skipped.
file(GLOB scripts CONFIGURE_DEPENDS system/*.sh)
foreach(script ${scripts})
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME system/${name} COMMAND ${script})
    set_tests_properties(system/${name} PROPERTIES
        TIMEOUT 600 SKIP_RETURN_CODE 77 ENVIRONMENT DUNLIN=${CMAKE_BINARY_DIR}/dunlin)
endforeach()

# Each scenario of `dunlin sim` and each drill is a test too.
configure_file(system/scenarios.cmake.in scenarios.cmake @ONLY)
set_property(DIRECTORY PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/scenarios.cmake)

add_subdirectory(fuzz)
