set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# There are no modules, and the search for them would keep sources out of unity builds.
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG -D_FORTIFY_SOURCE=2 -fstack-protector-strong")
set(CMAKE_EXE_LINKER_FLAGS_RELEASE "-Wl,-z,relro,-z,now")

# Designated initialisers leave members at their defaults on purpose.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # g++ 12 reports overlapping copies inside std::string that cannot happen (GCC bug 105329).
  add_compile_options(-Wno-restrict)
  # It takes a source file that is included in a part's unit for a header.
  add_compile_options(-Wno-subobject-linkage)
  if(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
    # It reports any returned reference if the call had a temporary among its arguments.
    add_compile_options(-Wno-dangling-reference)
  endif()
  if(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 16)
    # At -O2 it reports a bad delete in the destructor of a plain std::vector. ASan finds real ones in the tests.
    add_compile_options(-Wno-free-nonheap-object)
  endif()
  if(MULTIDROP_SANITIZE MATCHES thread)
    # The sanitizer ignores the fences around Asio's handlers, and still sees the locks of its queue.
    add_compile_options(-Wno-tsan)
  endif()
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(arm|aarch64)")
    # It prints a note wherever an old g++ passed arguments in another way.
    add_compile_options(-Wno-psabi)
  endif()
endif()
if(MULTIDROP_WERROR)
  add_compile_options(-Werror)
endif()
if(MULTIDROP_SANITIZE)
  add_compile_options(-fsanitize=${MULTIDROP_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${MULTIDROP_SANITIZE})
endif()
if(MULTIDROP_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
add_compile_definitions(MULTIDROP_VERSION="${PROJECT_VERSION}" _FILE_OFFSET_BITS=64)
