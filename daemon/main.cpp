#include "daemon/cli/command_line.h"

int main(int argc, char** argv) { return multidrop::cli::run_command_line(argc, argv); }
