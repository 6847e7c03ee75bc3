#include "daemon/control/search.h"

#include <algorithm>

namespace multidrop {

Search::Search(ScanOrder order) : order_(std::move(order)), passes_(plan(order_.hints)) {}

Scanner Search::begin_pass() {
  const survey::Pass& next = passes_.at(made_);
  std::set<int> taken;
  for (const Discovery& discovery : found_) {
    if (discovery.pass.protocol->traits().family == next.protocol->traits().family)
      taken.insert(discovery.address);
  }
  order_.port.speed = next.speed;
  return {order_.port, next, std::move(taken)};
}

void Search::end_pass(const Scanner& scanner) {
  ++made_;
  order_.port.echo = order_.port.echo || scanner.heard_echo();
  heard_garble_ = heard_garble_ || scanner.heard_garble();
  found_.insert(found_.end(), scanner.found().begin(), scanner.found().end());
  if (scanner.found().empty() || order_.extent == ScanOrder::Extent::everything) return;
  passes_.resize(made_);
  if (order_.extent == ScanOrder::Extent::one_speed) keep_to_speed(order_.port.speed);
}

std::vector<survey::Pass> Search::plan(const survey::Hints& hints) const {
  auto passes = survey::plan_passes(hints);
  for (auto& planned : passes) planned.patience = order_.patience.value_or(planned.patience);
  return passes;
}

/// The stations of one bus share a speed and a format, so only passes with those are left to make.
void Search::keep_to_speed(const LineSpeed& speed) {
  auto hints = order_.hints;
  hints.bauds = {speed.baud};
  hints.formats = {speed.format};
  for (auto& candidate : plan(hints)) {
    if (is_worth_making(candidate)) passes_.push_back(std::move(candidate));
  }
}

bool Search::is_worth_making(const survey::Pass& pass) const {
  const auto repeats = [&](const survey::Pass& earlier) { return earlier.reaches_the_same_as(pass); };
  if (std::ranges::any_of(passes_, repeats)) return false;
  // A protocol's rarer forms outnumber all other passes, so they need some reason to expect it on this line.
  const auto speaks_it = [&](const Discovery& discovery) { return discovery.pass.protocol == pass.protocol; };
  return pass.options.empty() || !order_.hints.options.empty() || std::ranges::any_of(found_, speaks_it);
}

}  // namespace multidrop
