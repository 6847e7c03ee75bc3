#include <algorithm>

#include "drivers/profile_library.h"
#include "drivers/survey.h"

namespace multidrop::survey {
namespace {

/// Keeps a pass at 9600 baud under half a minute, however many addresses the protocol has.
constexpr Duration waiting_per_pass = 15s;
constexpr Duration most_patience = 120ms;

/// A kind of instrument that might be on the line.
struct Candidate {
  const Protocol* protocol = nullptr;
  std::vector<int> bauds;
  std::vector<Format> formats;
  LineSpeed factory;
  Duration gap{};
  bool default_protocol = false;

  bool operator==(const Candidate&) const = default;
};

Candidate candidate_of(const Profile& profile, bool default_protocol) {
  return {profile.protocol, profile.bauds,
          profile.formats,  {profile.factory_baud.value_or(9600), profile.factory_format.value_or(Format{})},
          profile.gap,      default_protocol};
}

/// With `decimals` for a model that cannot do without.
LoadedProfile load_anyhow(const std::string& model, const std::string& protocol) {
  auto loaded = load_model(model, {.protocol = protocol});
  return loaded.profile ? loaded : load_model(model, {.protocol = protocol, .decimals = 0});
}

std::vector<Candidate> list_candidates() {
  std::vector<Candidate> candidates;
  for (const auto& model : built_in_models()) {
    const auto usual = load_anyhow(model, {});
    // Models of one series are alike on the wire, and loading each on every protocol takes a while.
    if (!usual.profile || std::ranges::count(candidates, candidate_of(*usual.profile, true)) != 0) continue;
    candidates.push_back(candidate_of(*usual.profile, true));
    for (const auto& protocol : std::span{usual.protocols}.subspan(1)) {
      const auto profile = load_anyhow(model, protocol).profile;
      if (profile) candidates.push_back(candidate_of(*profile, false));
    }
  }
  // Any other Modbus device. Most leave the factory at 9600 8N1, whatever the standard says.
  candidates.push_back({find_protocol("modbus-rtu"),
                        {9600, 19200, 38400, 57600, 115200},
                        {{8, 'N', 1}, {8, 'E', 1}, {8, 'O', 1}}});
  return candidates;
}

/// A receiver ignores a second stop bit, so one pass serves both.
std::vector<Format> distinct_formats(const Candidate& candidate) {
  auto formats = candidate.formats;
  std::stable_partition(formats.begin(), formats.end(), [&](const Format& format) {
    return format.stop_bits == candidate.factory.format.stop_bits;
  });
  std::vector<Format> distinct;
  for (const Format& format : formats) {
    const auto alike = [&](const Format& other) {
      return other.data_bits == format.data_bits && other.parity == format.parity;
    };
    if (std::ranges::none_of(distinct, alike)) distinct.push_back(format);
  }
  return distinct;
}

/// What the user asks for and the candidate can do, or else all that is `worth_trying`.
template <typename Setting>
std::vector<Setting> narrowed(std::vector<Setting> hinted, const std::vector<Setting>& offered,
                              const std::vector<Setting>& worth_trying) {
  if (hinted.empty()) return worth_trying;
  std::erase_if(hinted,
                [&](const Setting& setting) { return std::ranges::find(offered, setting) == offered.end(); });
  return hinted;
}

std::vector<ProtocolOptions> option_sets(const Protocol& protocol, const ProtocolOptions& hinted) {
  std::vector<ProtocolOptions> sets(1);
  for (const auto& option : protocol.traits().options) {
    std::vector<ProtocolOptions> longer;
    for (const auto& choice : option.choices) {
      if (hinted.contains(option.name) && hinted.at(option.name) != choice) continue;
      for (auto set : sets) {
        if (choice != option.choices.front()) set[option.name] = choice;
        longer.push_back(std::move(set));
      }
    }
    sets = std::move(longer);
  }
  return sets;
}

int unlikeliness(const Candidate& candidate, const Pass& pass) {
  const auto& [baud, format] = pass.speed;
  const auto& factory = candidate.factory;
  const auto has_factory_bits = [&](const Format& other) {
    return other.data_bits == factory.format.data_bits;
  };
  const bool bits_changed =
      !has_factory_bits(format) && std::ranges::any_of(candidate.formats, has_factory_bits);
  const int other_speed = baud == 9600 ? 1 : baud == 19200 ? 2 : 5;
  return (candidate.default_protocol ? 0 : 1) + (baud == factory.baud ? 0 : other_speed) +
         (bits_changed ? 3 : 0) + (format.parity == factory.format.parity ? 0 : 3) +
         6 * static_cast<int>(pass.options.size());
}

std::vector<Pass> passes_for(const Candidate& candidate, const Hints& hints) {
  const auto& traits = candidate.protocol->traits();
  Pass pass{.protocol = candidate.protocol,
            .lowest_address = std::max(traits.lowest_address, hints.lowest_address),
            .highest_address = std::min(traits.highest_address, hints.highest_address)};
  if (pass.lowest_address > pass.highest_address) return {};
  pass.patience =
      std::min(most_patience, waiting_per_pass / (pass.highest_address - pass.lowest_address + 1));

  std::vector<Pass> passes;
  for (const int baud : narrowed(hints.bauds, candidate.bauds, candidate.bauds)) {
    for (const Format& format : narrowed(hints.formats, candidate.formats, distinct_formats(candidate))) {
      pass.speed = {baud, format};
      for (auto& options : option_sets(*candidate.protocol, hints.options)) {
        pass.options = std::move(options);
        passes.push_back(pass);
      }
    }
  }
  return passes;
}

Duration longest_gap(const std::vector<Candidate>& candidates, const Pass& pass) {
  Duration gap = pass.protocol->gap(pass.speed);
  for (const auto& candidate : candidates) {
    if (candidate.protocol == pass.protocol) gap = std::max(gap, candidate.gap);
  }
  return gap;
}

}  // namespace

std::vector<Pass> plan_passes(const Hints& hints) {
  static const auto all_candidates = list_candidates();
  auto candidates = all_candidates;
  // An unknown device can have any speed and format that the user names.
  auto& any_device = candidates.back();
  if (!hints.bauds.empty()) any_device.bauds = hints.bauds;
  if (!hints.formats.empty()) any_device.formats = hints.formats;
  std::erase_if(any_device.formats, [](const Format& format) { return format.data_bits != 8; });

  std::vector<std::pair<int, Pass>> ranked;
  for (const auto& candidate : candidates) {
    if (!hints.protocols.empty() && std::ranges::count(hints.protocols, candidate.protocol) == 0) continue;
    for (auto& pass : passes_for(candidate, hints)) ranked.emplace_back(unlikeliness(candidate, pass), pass);
  }
  std::ranges::stable_sort(ranked, {}, &std::pair<int, Pass>::first);

  std::vector<Pass> passes;
  for (auto& entry : ranked) {
    Pass& pass = entry.second;
    const auto same = [&](const Pass& other) { return other.reaches_the_same_as(pass); };
    pass.gap = longest_gap(candidates, pass);
    if (std::ranges::none_of(passes, same)) passes.push_back(std::move(pass));
  }
  return passes;
}

}  // namespace multidrop::survey
