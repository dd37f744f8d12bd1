cmake_minimum_required(VERSION 3.25)
project(dunlin VERSION 0.1.0 LANGUAGES C)

set(CMAKE_C_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()
option(DUNLIN_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(DUNLIN_TESTS "Build the tests" ON)

add_compile_definitions(_GNU_SOURCE DUNLIN_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Werror -Wshadow -Wformat=2 -Wstrict-prototypes
    -Wmissing-prototypes -Wwrite-strings -Wundef -Wvla -fstack-protector-strong)
# So that the binary does not name the directory in which it was built.
if(NOT CMAKE_BUILD_TYPE STREQUAL Debug)
    add_compile_options(-ffile-prefix-map=${CMAKE_BINARY_DIR}=build
        -ffile-prefix-map=${CMAKE_SOURCE_DIR}=.)
    add_link_options(LINKER:-z,relro,-z,now)
endif()
if(DUNLIN_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=address,undefined)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(bpf REQUIRED IMPORTED_TARGET libbpf)
pkg_check_modules(cares REQUIRED IMPORTED_TARGET libcares)
pkg_check_modules(crypto REQUIRED IMPORTED_TARGET libcrypto)
pkg_check_modules(event REQUIRED IMPORTED_TARGET libevent_core libevent_extra)
pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET hiredis)
pkg_check_modules(jansson REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)
pkg_check_modules(mnl REQUIRED IMPORTED_TARGET libmnl)
pkg_check_modules(nftables REQUIRED IMPORTED_TARGET libnftables)
pkg_check_modules(sctp REQUIRED IMPORTED_TARGET libsctp)
pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)
pkg_check_modules(usrsctp REQUIRED IMPORTED_TARGET usrsctp)
pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-0.1)
find_library(nng_library nng REQUIRED)
find_library(fdcore_library fdcore REQUIRED)
find_library(fdproto_library fdproto REQUIRED)

# One library per folder. Each publishes an include root that holds only itself, so including a
# header from a folder that is not named here fails to compile.
function(folder name)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.c)
    list(FILTER sources EXCLUDE REGEX "/(ops/main|userplane/fast/kernel/program)\\.c$")
    set(root ${CMAKE_BINARY_DIR}/include/${name})
    file(MAKE_DIRECTORY ${root})
    file(CREATE_LINK ${CMAKE_SOURCE_DIR}/${name} ${root}/${name} SYMBOLIC)
    add_library(${name} STATIC ${sources})
    target_include_directories(${name} PUBLIC ${root})
    target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

folder(common PkgConfig::crypto PkgConfig::event PkgConfig::jansson PkgConfig::mnl PkgConfig::yaml
    ${nng_library} Threads::Threads)
folder(store common PkgConfig::hiredis)
set(lua_library ${CMAKE_BINARY_DIR}/library.lua)
file(GLOB lua_parts CONFIGURE_DEPENDS store/lua/*.lua)
add_custom_command(OUTPUT ${lua_library} DEPENDS ${lua_parts}
    COMMAND ${CMAKE_COMMAND} -E cat ${lua_parts} > ${lua_library})
set_source_files_properties(store/survey.c PROPERTIES
    OBJECT_DEPENDS ${lua_library} COMPILE_DEFINITIONS LIBRARY_PATH="${lua_library}")
folder(workers store common PkgConfig::cares m)
folder(frontend common PkgConfig::sctp PkgConfig::usrsctp ${fdcore_library} ${fdproto_library})
folder(userplane common PkgConfig::bpf PkgConfig::nftables PkgConfig::uring)

# The fast path is compiled to eBPF, and the binary embeds it. tests/lint reads the same flags.
find_program(clang clang REQUIRED)
set(ebpf_source ${CMAKE_SOURCE_DIR}/userplane/fast/kernel/program.c)
set(ebpf_object ${CMAKE_BINARY_DIR}/fast_path.o)
set(ebpf_flags -target bpf -mcpu=v3 -O2 -g -ffreestanding -Wall -Wextra -Wshadow -Werror
    -ffile-prefix-map=${CMAKE_SOURCE_DIR}=. -fdebug-compilation-dir=.
    -I${CMAKE_SOURCE_DIR} -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE})
list(JOIN ebpf_flags "\n" ebpf_flag_lines)
file(WRITE ${CMAKE_BINARY_DIR}/ebpf/compile_flags.txt "${ebpf_flag_lines}\n")
add_custom_command(OUTPUT ${ebpf_object} DEPENDS ${ebpf_source} DEPFILE ${ebpf_object}.d
    COMMAND ${clang} ${ebpf_flags} -MD -MF ${ebpf_object}.d -c ${ebpf_source} -o ${ebpf_object})
set_source_files_properties(userplane/fast/load.c PROPERTIES
    OBJECT_DEPENDS ${ebpf_object} COMPILE_DEFINITIONS PROGRAM_PATH="${ebpf_object}")

# The binary embeds the files of the web console too.
set(web_root ${CMAKE_SOURCE_DIR}/ops/console/web)
set(asset_list ${CMAKE_BINARY_DIR}/assets.inc)
file(GLOB_RECURSE web_files CONFIGURE_DEPENDS
    ${web_root}/*.html ${web_root}/*.css ${web_root}/*.js ${web_root}/*.svg)
add_custom_command(OUTPUT ${asset_list} DEPENDS ${web_files} ops/console/embed.cmake VERBATIM
    COMMAND ${CMAKE_COMMAND} -Droot=${web_root} "-Dfiles=${web_files}" -Dlist=${asset_list}
        -P ${CMAKE_SOURCE_DIR}/ops/console/embed.cmake)
set_source_files_properties(ops/console/assets.c PROPERTIES
    OBJECT_DEPENDS ${asset_list} COMPILE_DEFINITIONS ASSET_LIST="${asset_list}")

set(openapi ${CMAKE_SOURCE_DIR}/docs/openapi.json)
set_source_files_properties(ops/api/pages.c PROPERTIES
    OBJECT_DEPENDS ${openapi} COMPILE_DEFINITIONS OPENAPI_PATH="${openapi}")

folder(ops frontend workers userplane store common PkgConfig::microhttpd)

add_executable(dunlin ops/main.c)
target_link_libraries(dunlin ops)
include(ops/packaging/install.cmake)

if(DUNLIN_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
