#pragma once

#include <span>
#include <string>
#include <variant>
#include <vector>

#include "drivers/protocols/protocol.h"

/// Where to look for instruments on an unknown line, and how to tell by reads alone what has answered.
namespace multidrop::survey {

/// What the user knows already. An empty list narrows nothing.
struct Hints {
  std::vector<const Protocol*> protocols;
  std::vector<int> bauds;
  std::vector<Format> formats;
  ProtocolOptions options;
  int lowest_address = 0;
  int highest_address = 255;
};

/// One run over the addresses.
struct Pass {
  const Protocol* protocol = nullptr;
  LineSpeed speed;
  ProtocolOptions options;
  int lowest_address = 0;
  int highest_address = 0;
  Duration gap{};       ///< After a reply.
  Duration patience{};  ///< For a reply to start.

  bool reaches_the_same_as(const Pass& other) const {
    return protocol == other.protocol && speed == other.speed && options == other.options;
  }
};

/// Likeliest first: factory settings, then whatever differs from them least.
std::vector<Pass> plan_passes(const Hints& hints);

struct Identity {
  std::string model;                                      ///< Empty if it is none of the built-in ones.
  std::vector<std::pair<std::string, std::string>> keys;  ///< What else its station needs.
  std::string doubt;                                      ///< What the user should check.
};

/// A read that any instrument on the protocol answers, and whose reply never looks like an echo.
Request probe(const Protocol& protocol);

/// The next read to put to a station, or what it is. `replies` answer the reads so far, the probe first.
std::variant<Request, Identity> identify(const Protocol& protocol, int address,
                                         std::span<const Reply> replies);

}  // namespace multidrop::survey
