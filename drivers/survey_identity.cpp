// Only registers that every model on a protocol allows are read, so some models cannot be told apart.

#include "drivers/survey.h"
#include "drivers/text.h"

namespace multidrop::survey {
namespace {

using Finding = std::variant<Request, Identity>;
using Replies = std::span<const Reply>;

Request read(const Protocol& protocol, std::string_view name, int count) {
  return {.first = protocol.locate(name, {}).value_or(Location{}), .count = count};
}

Finding identify_azbil(const Protocol& protocol, Replies replies) {
  if (replies.back().refusal) return Identity{};
  const Word gas = replies[0].words[0];
  const Word full_scale = replies[0].words[1];
  if (full_scale > 0) return Identity{"azbil-mpc"};
  if (replies.size() == 1) return read(protocol, "2002", 1);
  // The CMF knows three gases, and always counts up.
  const bool could_be_cmf = gas <= 2 && replies[1].words[0] == 1;
  return Identity{.model = "azbil-cms", .doubt = could_be_cmf ? "or azbil-cmf: see its label" : ""};
}

Identity m_series(const std::string& type, const Protocol& protocol, bool certain) {
  Identity identity{"yokogawa-" + type, {{"protocol", protocol.traits().name}}};
  if (type == "mvhk") return identity;
  identity.keys.emplace_back("decimals", "1");
  identity.doubt =
      certain ? "check decimals against its display" : "or yokogawa-mvrk; check decimals against its display";
  return identity;
}

Finding identify_yokogawa(const Protocol& protocol, int address, Replies replies) {
  if (replies.back().refusal) return Identity{};
  const bool names_itself = protocol.locate("INF.0", {}).has_value();
  if (replies.size() == 1) return names_itself ? read(protocol, "INF.0", 4) : read(protocol, "D0210", 2);

  const auto& words = replies[1].words;
  if (names_itself) {
    std::string type;
    for (const Word letter : words) type += static_cast<char>(letter);
    type = lower_case(type);
    if (type == "mvhk" || type == "mvrk" || type == "mvtk") return m_series(type, protocol, true);
    if (!type.starts_with('m')) return Identity{};
  } else if (words[0] > 4 || words[1] != address) {
    // D0210 and D0211 would hold one of five protocols and this very address.
    return Identity{};
  }
  const Word unit = replies[0].words[1];
  if (unit != 0 && unit != 3 && unit != 4) return Identity{};
  return m_series(unit == 0 ? "mvhk" : "mvtk", protocol, false);
}

}  // namespace

Request probe(const Protocol& protocol) {
  const auto& name = protocol.traits().name;
  if (name == "cpl") return read(protocol, "1001", 2);       // Gas and full scale.
  if (name == "shimaden") return read(protocol, "0280", 3);  // The three channels' values side by side.
  if (name == "lintec") return read(protocol, "ST.0", 6);
  return read(protocol, "D0003", 2);  // Value and unit.
}

Finding identify(const Protocol& protocol, int address, Replies replies) {
  if (replies.empty()) return probe(protocol);
  const auto& name = protocol.traits().name;
  if (name == "cpl") return identify_azbil(protocol, replies);
  if (name == "shimaden") return Identity{replies[0].refusal ? "" : "shimaden-mr13"};
  if (name == "lintec") {
    return Identity{.model = "lintec-mc700",
                    .doubt = "add full_scale and unit from its label, or flow is in percent"};
  }
  return identify_yokogawa(protocol, address, replies);
}

}  // namespace multidrop::survey
