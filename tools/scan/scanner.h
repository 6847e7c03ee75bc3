#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "daemon/bus/bus_master.h"
#include "daemon/bus/exchange.h"
#include "tools/scan/identifier.h"
#include "tools/scan/passes.h"

namespace multidrop::scan {

struct FoundStation {
  Pass pass;
  int address = 0;
  Identity identity;
  bool repeats_address = false;  ///< Of one that was found earlier, at another baud rate.

  bool is_built_in() const { return !identity.model.empty(); }
  bool is_of_family(const Pass& other) const {
    return pass.protocol->traits().family == other.protocol->traits().family;
  }
};

/// Makes one pass over the addresses of a line, with reads only.
class Scanner : public bus::BusMaster {
 public:
  /// `taken` are addresses that need no probe, since another station of the family has them.
  Scanner(const config::PortConfig& port, Pass pass, std::set<int> taken);

  void port_opened(Moment now) override;
  void port_closed(const port::Failure& failure, Moment now) override;
  void receive(std::string_view bytes, Moment now) override;
  void receive_marked(std::string_view bytes, Moment now) override;
  bus::Step advance(Moment now) override;

  bool finished() const { return finished_; }
  /// Why the pass ended early; empty if it did not.
  const std::optional<port::Failure>& failure() const { return failure_; }
  /// From 0 to 1.
  double progress() const;
  const std::vector<FoundStation>& found() const { return found_; }
  bool received_echo() const { return exchange_.echo() == bus::Echo::present; }
  /// Bytes came that were no sound reply.
  bool received_noise() const { return received_noise_; }
  /// On a network, this grows when replies come late.
  Duration timeout() const { return pass_.timeout; }
  /// On a network: whether some unit drew no reply at all.
  bool met_silence() const { return !silent_addresses_.empty(); }

 private:
  void adapt_to_gateway(const station::Outcome& outcome);
  bool choose_address();
  void send_request(Instant now);
  void on_result();
  void schedule_rechecks();

  Pass pass_;
  std::set<int> taken_;
  bus::Exchange exchange_;
  std::unique_ptr<drivers::Codec> codec_;  ///< Of the address in hand, if there is one.
  Identifier identifier_;
  drivers::Request request_;
  std::vector<Answer> answers_;
  std::vector<FoundStation> found_;

  int address_ = 0;
  int next_address_;
  std::deque<int> recheck_addresses_;
  std::set<int> silent_addresses_;
  bool named_mismatch_ = false;
  bool is_first_probe_ = true;
  bool rechecking_ = false;
  int failed_rechecks_ = 0;
  int unanswered_ = 0;

  Instant free_at_ = never;
  bool in_exchange_ = false;
  bool received_noise_ = false;
  bool finished_ = false;
  std::optional<port::Failure> failure_;
};

}  // namespace multidrop::scan
