cmake_minimum_required(VERSION 3.21)
project(manypeaks VERSION 0.1.0 LANGUAGES CXX)

# A gRPC built from source brings protobuf's own config; Debian's needs CMake's module.
find_package(Protobuf CONFIG QUIET)
if(NOT Protobuf_FOUND)
  find_package(Protobuf REQUIRED)
endif()
find_package(gRPC CONFIG REQUIRED)
find_package(Threads REQUIRED)

set(proto_root ${PROJECT_SOURCE_DIR}/../../proto)
set(generated ${PROJECT_BINARY_DIR}/generated)
set(stem ${generated}/manypeaks/v1/manypeaks)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${stem}.pb.cc ${stem}.pb.h ${stem}.grpc.pb.cc ${stem}.grpc.pb.h
  COMMAND protobuf::protoc -I ${proto_root} --cpp_out=${generated} --grpc_out=${generated}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> manypeaks/v1/manypeaks.proto
  DEPENDS ${proto_root}/manypeaks/v1/manypeaks.proto
  VERBATIM)

add_library(manypeaks_stubs ${stem}.pb.cc ${stem}.grpc.pb.cc)
target_compile_features(manypeaks_stubs PUBLIC cxx_std_17)
target_include_directories(manypeaks_stubs SYSTEM PUBLIC ${generated})
target_link_libraries(manypeaks_stubs PUBLIC protobuf::libprotobuf gRPC::grpc++)

add_library(manypeaks src/access.cc src/connection.cc src/session.cc src/variables.cc)
add_library(manypeaks::manypeaks ALIAS manypeaks)
target_include_directories(manypeaks PUBLIC include)
set_target_properties(manypeaks PROPERTIES CXX_STANDARD 17)
target_link_libraries(manypeaks PUBLIC manypeaks_stubs Threads::Threads)

if(PROJECT_IS_TOP_LEVEL)
  foreach(program example conformance)
    add_executable(${program} ${program}/main.cc)
    target_link_libraries(${program} PRIVATE manypeaks::manypeaks)
  endforeach()
  foreach(target manypeaks example conformance)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion)
  endforeach()
endif()
