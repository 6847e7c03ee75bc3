#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "daemon/bus/plant.h"
#include "daemon/host/event_loop.h"

namespace multidrop {

/// An instrument, by where it is. Names may differ from one config to another; this does not.
struct Whereabouts {
  std::string port;
  std::string protocol;
  std::string address;
  std::string model;    ///< Empty: any.
  std::string scaling;  ///< What the asker takes the value of a write to mean. Empty for other errands.
};

/// What the user of a command-line tool has asked for, in the user's words. It is the same whether the tool
/// or a daemon carries it out.
struct Errand {
  enum class Verb { health, read, write, send };

  Verb verb = Verb::health;
  std::string station;  ///< Its name, which counts only if there are no whereabouts.
  Whereabouts where;

  /// Points to read; a point and its value, or the values of registers, to write; a command to send.
  std::vector<std::string> words;
  bool all_points = false;
  std::string first_register;  ///< Empty for points.
  std::string table;
  int count = 1;

  std::optional<bool> persist;
  bool commissioning = false;
  /// So that a daemon that was stalled does not carry out a write after the user has given up.
  std::optional<WallTime> expires;
};

inline constexpr auto errand_lifetime = 10s;

enum class Ending { done, failed, bad_input, not_here };

/// A line for the user, or the errand's end, which comes last and once.
struct Note {
  std::string output;
  std::string error;
  std::optional<Ending> ending;
};

inline Note ended(Ending ending, std::string error = {}) {
  return {.error = std::move(error), .ending = ending};
}

/// Returns whether anyone is still listening.
using NoteTaker = std::function<bool(const Note&)>;

/// The commands that an errand comes to, or the note that ends it if it is wrong or the config forbids it.
std::variant<std::vector<Command>, Note> commands_for(const Errand& errand, const StationSettings& station);

/// Lets a daemon with another config find the station that the errand is for.
Whereabouts whereabouts_of(const Errand& errand, const PortSettings& port, const StationSettings& station);
/// The station that the errand is for, or the note that ends it.
std::variant<const StationView*, Note> find_station(const Plant& plant, const Errand& errand);

/// Submits the errand's commands one at a time, so that each takes its turn on the bus. Before each but the
/// first, `take` is given an empty note, and the plant is not used again once it has declined one.
void run_errand(EventLoop& loop, Plant& plant, const Errand& errand, NoteTaker take);

}  // namespace multidrop
