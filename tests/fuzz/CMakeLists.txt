# docs/fuzzing.md tells how these fit.
file(GLOB target_sources CONFIGURE_DEPENDS targets/*.c)
add_library(fuzz_targets STATIC target.c script.c script_mutator.c ${target_sources})
target_include_directories(fuzz_targets PUBLIC .. ${CMAKE_BINARY_DIR}/include/ops)
target_link_libraries(fuzz_targets PUBLIC workers)

# For each WRAP (recorder.h) or TAP in the source.
function(link_wraps target source)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
    file(STRINGS ${source} wraps REGEX "^(WRAP|TAP)\\(")
    list(TRANSFORM wraps REPLACE "^[A-Z]+\\(([a-z0-9_]+).*" "LINKER:--wrap=\\1")
    target_link_options(${target} PUBLIC ${wraps})
endfunction()

add_library(fuzz_recorder OBJECT recorder.c)
target_link_libraries(fuzz_recorder PUBLIC fuzz_targets)
link_wraps(fuzz_recorder recorder.c)

add_executable(fuzz_short_pass short_pass.c sow.c)
target_link_libraries(fuzz_short_pass fuzz_recorder test_support)
link_wraps(fuzz_short_pass sow.c)
add_test(NAME fuzz/short-pass COMMAND fuzz_short_pass)
set_tests_properties(fuzz/short-pass PROPERTIES TIMEOUT 300)

# Only tests/fuzz/run builds the rest.
add_executable(dunlin_recording EXCLUDE_FROM_ALL ../../ops/main.c)
target_link_libraries(dunlin_recording fuzz_recorder ops)

add_executable(fuzzer EXCLUDE_FROM_ALL libfuzzer.c)
target_link_libraries(fuzzer fuzz_targets)
target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
if(CMAKE_C_COMPILER_ID STREQUAL Clang)
    # A small part of ops, which spares the instrumented build all the rest.
    file(GLOB provision_sources CONFIGURE_DEPENDS ../../ops/provision/*.c)
    add_library(fuzz_provision STATIC EXCLUDE_FROM_ALL ${provision_sources} ../../ops/cli/output.c)
    target_include_directories(fuzz_provision PRIVATE ${CMAKE_BINARY_DIR}/include/ops)
    target_link_libraries(fuzz_provision store)
    target_link_libraries(fuzzer fuzz_provision)
endif()
