#pragma once

#include <string>

#include "base/clock.h"
#include "drivers/protocols/codec.h"

namespace multidrop::station {

/// What a station uses its bus for.
enum class Work {
  command,
  poll,
  maintenance,  ///< Reading the scaling again, or probing a station or registers that do not answer.
  spare,        ///< Reading the scaling early, in time that nothing else wants.
  settings,
};

/// When a station can next use the bus, for each kind of work.
struct Demand {
  Instant command = never;
  Instant poll = never;
  Instant maintenance = never;
  Instant spare = never;
  Instant settings = never;

  /// Before this, a station that has both periodic and flat-out points wants only a flat-out turn.
  Instant periodic_from;
  Instant last_flat_out_turn;
  /// When the poll would be a whole period late; `never` for flat-out polls, first polls and retries.
  Instant poll_deadline = never;
  /// When its last poll ended, or lost its turn by failing.
  Instant last_turn;
  bool wakes_sleeper =
      false;            ///< The last probe may have woken the instrument, so the next must follow at once.
  bool urgent = false;  ///< The command goes ahead of all else: a fallback, or a group whose writes are due.
  bool poll_held_by_command = false;
  bool spare_may_delay_polls = false;  ///< Then it has to fit only before a poll would be missed.
  bool flat_out = false;
  bool starting = false;     ///< Neither online nor offline yet.
  double load = 0;           ///< The share of the bus that its periodic polls need.
  Duration settings_cost{};  ///< A generous guess at its next settings exchange.
  Duration spare_cost{};     ///< Spare work waits until this much fits before the next poll.
  Instant wake_at = never;   ///< When a waiting command expires.
};

/// What a station asks of the bus in its turn.
struct ExchangeRequest {
  drivers::Request request;
  Duration timeout{};
};

/// How an exchange ended.
struct Outcome {
  enum class Kind {
    replied,
    sent,  ///< No reply was to come.
    timeout,
    bad_frame,
  };

  Kind kind = Kind::timeout;
  drivers::Reply reply;
  Instant asked;          ///< The last bit of the request.
  Duration reply_time{};  ///< From then to the reply's first bit.
  Duration bus_time{};    ///< The whole exchange with its gap.
  std::string sent;
  std::string received;
  bool interrupted =
      false;  ///< Given up because of a stall or a lost port, which says nothing about the station.
  /// The instrument gave the reply's values no earlier than this. The station fills it in.
  Instant read_at;
  std::size_t stray_bytes = 0;  ///< Of those received: neither reply nor echo.

  /// The instrument understood the request, whether or not it agreed.
  bool answered() const {
    return kind == Kind::replied && !refused_as(drivers::Refusal::Kind::damaged) &&
           !refused_as(drivers::Refusal::Kind::unreachable);
  }
  bool refused_as(drivers::Refusal::Kind how) const { return reply.refusal && reply.refusal->kind == how; }
  /// The instrument could not serve a read now, and may in a moment.
  bool busy() const {
    return refused_as(drivers::Refusal::Kind::busy) || refused_as(drivers::Refusal::Kind::accepted);
  }
  /// What went wrong, in words.
  std::string cause() const {
    if (reply.refusal) return reply.refusal->text;
    return garbled() ? "its replies are damaged" : "no reply";
  }
  /// A few stray bytes are only a line driver switching; more are a damaged frame.
  bool garbled() const { return kind == Kind::bad_frame || (kind == Kind::timeout && stray_bytes > 4); }
};

}  // namespace multidrop::station
