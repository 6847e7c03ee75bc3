#include "tools/scan/search.h"

#include <algorithm>

namespace multidrop::scan {
namespace {

/// Most lines are numbered from the bottom, and a look at these takes a tenth of a whole pass or less.
constexpr int last_likely_address = 10;
/// Roughly the number of passes at factory settings, counting each model's other protocols.
constexpr std::size_t likely_passes = 12;

/// Adds the passes for their likely addresses, and then for the rest.
void add_in_halves(std::vector<Pass>& plan, std::span<const Pass> passes) {
  for (Pass low : passes) {
    low.max_address = std::min(low.max_address, last_likely_address);
    if (low.min_address <= low.max_address) plan.push_back(std::move(low));
  }
  for (Pass high : passes) {
    high.min_address = std::max(high.min_address, last_likely_address + 1);
    if (high.min_address <= high.max_address) plan.push_back(std::move(high));
  }
}

/// A device that is on the network itself often has the last unit id, so that comes before the long way
/// there.
void put_last_unit_second(std::vector<Pass>& plan) {
  if (plan.size() != 2 || plan.back().min_address == plan.back().max_address) return;
  Pass last = plan.back();
  last.min_address = plan.back().max_address--;
  plan.insert(plan.begin() + 1, std::move(last));
}

/// No gateway has a device at unit 0 and at each of the next ten.
bool ignores_unit_id(const Pass& pass, const Scanner& scanner) {
  return !pass.speed.is_serial() && pass.min_address == 0 &&
         std::ssize(scanner.found()) > last_likely_address;
}

}  // namespace

Search::Search(ScanOptions options) : options_(std::move(options)), passes_(plan(options_.hints)) {}

Scanner Search::begin_pass() {
  const Pass& next = passes_.at(made_);
  std::set<int> taken;
  for (const FoundStation& station : found_) {
    // At another baud rate, an answer comes from another instrument, unless the port ignores the rate.
    const bool may_have_twin = station.pass.speed.baud != next.speed.baud && !station.repeats_address &&
                               !config::is_url(options_.port.name);
    if (station.is_of_family(next) && !may_have_twin) taken.insert(station.address);
  }
  options_.port.speed = next.speed;
  return {options_.port, next, std::move(taken)};
}

void Search::end_pass(const Scanner& scanner) {
  if (scanner.met_silence()) silent_after_ = scanner.timeout();
  if (scanner.timeout() > passes_.at(made_).timeout) {
    had_late_replies_ = true;
    options_.timeout = scanner.timeout();
    for (Pass& planned : passes_) planned.timeout = scanner.timeout();
  }
  if (ignores_unit_id(passes_.at(made_++), scanner)) {
    found_ = {scanner.found().at(1)};
    std::string& note = found_.front().identity.note;
    note = "it answers to every unit id" + (note.empty() ? "" : "; " + note);
    return passes_.resize(made_);
  }
  options_.port.echo = options_.port.echo || scanner.received_echo();
  received_noise_ = received_noise_ || scanner.received_noise();
  for (FoundStation station : scanner.found()) {
    station.repeats_address = std::ranges::any_of(found_, [&](const FoundStation& earlier) {
      return earlier.address == station.address && earlier.is_of_family(station.pass);
    });
    found_.push_back(std::move(station));
  }
  if (scanner.found().empty() || options_.extent == ScanOptions::Extent::everything) return;
  passes_.resize(made_);
  keep_to_speed(options_.port.speed);
}

std::vector<Pass> Search::plan(const Hints& hints) const {
  auto passes = plan_passes(hints);
  for (auto& planned : passes) planned.timeout = options_.timeout.value_or(planned.timeout);
  const auto likely = std::min(likely_passes, passes.size());
  std::vector<Pass> halves;
  add_in_halves(halves, std::span{passes}.first(likely));
  add_in_halves(halves, std::span{passes}.subspan(likely));
  if (!halves.empty() && !halves.front().speed.is_serial()) put_last_unit_second(halves);
  return halves;
}

/// The stations of a bus usually share a speed and a format, so only passes with those are left to make.
void Search::keep_to_speed(const LineSpeed& speed) {
  auto hints = options_.hints;
  hints.bauds = {speed.baud};
  hints.formats = {speed.format};
  for (auto& candidate : plan(hints)) {
    if (is_worth_making(candidate)) passes_.push_back(std::move(candidate));
  }
}

bool Search::is_worth_making(const Pass& pass) const {
  const auto repeats = [&](const Pass& earlier) {
    return earlier.same_line_options(pass) && earlier.min_address == pass.min_address;
  };
  if (std::ranges::any_of(passes_, repeats)) return false;
  if (options_.extent == ScanOptions::Extent::first_find) return pass.same_line_options(found_.front().pass);
  // Passes with non-default options outnumber all others, so they are made only if the protocol is known to
  // be in use.
  const auto speaks_it = [&](const FoundStation& station) { return station.pass.protocol == pass.protocol; };
  return pass.options.empty() || !options_.hints.options.empty() || std::ranges::any_of(found_, speaks_it);
}

}  // namespace multidrop::scan
