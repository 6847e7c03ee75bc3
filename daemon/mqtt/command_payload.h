#pragma once

#include <cstddef>

#include "daemon/mqtt/connection.h"
#include "daemon/mqtt/topics.h"
#include "daemon/station/command.h"

namespace multidrop {

inline constexpr std::size_t longest_command = 4096;
inline constexpr std::size_t longest_command_id = 128;

/// Always gives a command, so that there is always a result: a faulty one carries its objection. Whether
/// the value suits the point is for the station to say.
Command read_command(const CommandTopic& topic, const Message& message, bool require_expires);

}  // namespace multidrop
