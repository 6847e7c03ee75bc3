find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

add_part(test_support support USES bus simulator GTest::gmock)

# One test program per part, from the folder of the same name.
foreach(part drivers host settings station bus report store mqtt web control simulator)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${part}/*.cpp)
  add_executable(${part}_test ${sources})
  group_by_folder(${part}_test)
  target_link_libraries(${part}_test PRIVATE test_support ${part} rapidcheck GTest::gmock_main)
  add_test(NAME ${part} COMMAND ${part}_test --gtest_brief=1 WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()
