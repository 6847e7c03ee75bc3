#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "daemon/bus/bus_master.h"
#include "daemon/bus/exchange.h"
#include "drivers/survey.h"

namespace multidrop {

struct Discovery {
  survey::Pass pass;
  int address = 0;
  survey::Identity identity;

  bool is_built_in() const { return !identity.model.empty(); }
};

/// Makes one pass over the addresses of a line, with reads only.
class Scanner : public BusMaster {
 public:
  /// `taken` are addresses that need no probe, since another station of the family has them.
  Scanner(const PortSettings& port, survey::Pass pass, std::set<int> taken);

  void port_opened(Moment now) override;
  void port_closed(const std::string& cause, Moment now) override;
  void hear(std::string_view bytes, Moment now) override;
  Step advance(Moment now) override;

  bool finished() const { return finished_; }
  /// Why the pass ended early; empty if it did not.
  const std::string& failure() const { return failure_; }
  /// From 0 to 1.
  double progress() const;
  const std::vector<Discovery>& found() const { return found_; }
  bool heard_echo() const { return exchange_.echo() == Echo::present; }
  /// Bytes came that were no sound reply.
  bool heard_garble() const { return heard_garble_; }

 private:
  bool choose_address();
  void ask(Instant now);
  void conclude();
  void look_again();

  survey::Pass pass_;
  std::set<int> taken_;
  Exchange exchange_;
  std::unique_ptr<Codec> codec_;  ///< Of the address in hand, if there is one.
  std::vector<Reply> replies_;
  std::vector<Discovery> found_;

  int address_ = 0;
  int next_address_;
  std::deque<int> second_looks_;
  bool second_look_ = false;
  int vain_second_looks_ = 0;
  int unanswered_ = 0;

  Instant free_at_ = never;
  bool in_exchange_ = false;
  bool heard_garble_ = false;
  bool finished_ = false;
  std::string failure_;
};

}  // namespace multidrop
