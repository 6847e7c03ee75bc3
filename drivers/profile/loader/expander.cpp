#include "drivers/profile/loader/expander.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "base/yaml/document.h"
#include "drivers/profile/loader/library.h"

namespace multidrop::drivers::loader {
namespace {

using yaml::Entry;
using yaml::Field;
using yaml::Node;

/// A number for each series in a point's name.
using Numbers = std::map<char, int>;

constexpr int max_series_number = 65535;
constexpr std::size_t max_name = 64;

/// The keys of both mappings; where both have one, `upper` wins.
Node overlaid(const Node& lower, const Node& upper) {
  std::vector<Entry> entries(lower.entries().begin(), lower.entries().end());
  std::map<std::string_view, std::size_t> positions;
  for (const Entry& entry : lower.entries()) positions.emplace(entry.key.text(), positions.size());
  for (const Entry& entry : upper.entries()) {
    if (const auto position = positions.find(entry.key.text()); position != positions.end()) {
      entries[position->second] = entry;
    } else {
      entries.push_back(entry);
    }
  }
  return Node::mapping(upper.position(), std::move(entries));
}

Node extended(const Node& base, const Node& own) {
  std::vector<Entry> sections;
  for (const std::string_view key : {"series", "defaults", "templates", "points", "alarms"}) {
    const Entry* lower = base.find(key);
    const Entry* upper = own.find(key);
    if (lower == nullptr || upper == nullptr || upper->value.kind() != Node::Kind::mapping) continue;
    sections.push_back({upper->key, overlaid(lower->value, upper->value)});
  }
  // `identify` is not inherited: it describes the base model only.
  std::vector<Entry> inherited(base.entries().begin(), base.entries().end());
  std::erase_if(inherited, [](const Entry& entry) { return entry.key.text() == "identify"; });
  return overlaid(overlaid(Node::mapping(base.position(), std::move(inherited)), own),
                  Node::mapping(own.position(), std::move(sections)));
}

std::string substitute(std::string_view text, const Numbers& numbers) {
  std::string result;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto number = text[at] == '$' && at + 1 < text.size() ? numbers.find(text[at + 1]) : numbers.end();
    if (number == numbers.end()) {
      result += text[at];
    } else {
      result += std::to_string(number->second);
      ++at;
    }
  }
  return result;
}

std::vector<int> read_numbers(const Field& field) {
  std::set<int> numbers;
  for (const Field& item : field.list()) {
    const auto [first_text, last_text] = split_range(item.text().value_or("0"));
    const auto end = [&](const std::string& text) {
      return Field(Node::scalar(item.node().position(), text), item.problems(), "series")
          .integer(0, max_series_number);
    };
    const int first = end(first_text).value_or(0);
    const int last = end(last_text).value_or(first);
    if (last < first || numbers.size() + (last - first) >= max_points) {
      item.error(fmt::format("a series rises, as in 1..9, and has at most {} numbers", max_points));
      break;
    }
    for (int number = first; number <= last; ++number) numbers.insert(number);
  }
  if (numbers.empty()) numbers.insert(0);
  return {numbers.begin(), numbers.end()};
}

std::map<char, Series> read_series(const Field& field) {
  std::map<char, Series> series;
  for (const Field& entry : field.entries()) {
    if (entry.name().size() != 1 || entry.name() < "a" || entry.name() > "z") {
      entry.key().error("a series is named by one small letter, not " + in_quotes(entry.name()));
      continue;
    }
    yaml::Mapping keys(entry);
    series[entry.name().front()] = {read_numbers(keys.require("over")),
                                    keys.get("stride").integer(0, max_series_number).value_or(0)};
    keys.reject_unknown_keys();
  }
  return series;
}

/// Names go into topics, JSON keys and metric labels.
bool is_valid_name(std::string_view name) {
  const auto is_allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
  };
  const std::string lower = lower_case(name);
  return !name.empty() && name.size() <= max_name && std::all_of(lower.begin(), lower.end(), is_allowed);
}

class Expander {
 public:
  Expander(yaml::Mapping& document, const std::vector<std::string>& offered, const std::string& protocol)
      : offered_(offered), protocol_(protocol), defaults_(document.get("defaults")) {
    expansion_.series = read_series(document.get("series"));
    removals_ = document.get("remove").list();
    if (removals_.size() > max_points) {
      document.get("remove").error(fmt::format("more than {} names", max_points));
      removals_.clear();
    }
    defaults_.entries();
    for (const Field& entry : document.get("templates").entries()) {
      entry.entries();
      templates_.emplace(entry.name(), entry.node());
    }
  }

  void add_section(const Field& section, PointSpec::Origin origin) {
    positions_.clear();
    for (const Field& entry : section.entries()) {
      if (!entry.is_mapping()) {
        entry.error("expected the point's keys, such as {register: 10}");
      } else if (!too_large_) {
        repeat(entry, with_templates(entry, origin), origin, {}, 0);
      }
    }
  }

  /// Inserts `lifetime_total` after the counter, or last if there is no counter.
  void add_lifetime_total(const Field& total) {
    if (!total || is_removed(total, lifetime_total, lifetime_total)) return;
    if (positions_.contains(std::string(lifetime_total)))
      total.error("this makes lifetime_total: do not list it too");
    const Entry* counter = total.node().find("counter");
    auto position = std::find_if(
        expansion_.specs.begin(), expansion_.specs.end(),
        [&](const PointSpec& spec) { return counter != nullptr && spec.name == counter->value.text(); });
    if (position != expansion_.specs.end()) ++position;
    expansion_.specs.insert(position, {std::string(lifetime_total), total, PointSpec::Origin::total});
  }

  Expansion take() {
    for (const Field& removal : removals_) {
      const auto name = removal.text();
      if (name && !expansion_.removed.contains(*name))
        removal.warning(fmt::format("extends brings no point or alarm named {}, so this has no effect",
                                    in_quotes(*name)));
    }
    return std::move(expansion_);
  }

 private:
  /// `remove` names an inherited entry as it is written, or one point of its series.
  bool is_removed(const Field& entry, std::string_view pattern, std::string_view name) {
    bool removed = false;
    for (const Field& removal : removals_) {
      const std::string& text = removal.node().text();
      if ((text != pattern && text != name) || removal.node().position().file == entry.node().position().file)
        continue;
      expansion_.removed.insert({text, std::string(name)});
      removed = true;
    }
    return removed;
  }

  Node with_templates(const Field& entry, PointSpec::Origin origin) {
    Node keys = origin == PointSpec::Origin::points ? defaults_.node() : Node::empty(entry.node().position());
    for (const Field& name : yaml::Mapping(entry).get("like").list()) {
      const auto found = templates_.find(name.text().value_or(""));
      if (found == templates_.end()) {
        name.error("no template is named " + in_quotes(name.node().text()));
      } else if (count_nodes(entry, keys.entries().size() + found->second.entries().size())) {
        keys = overlaid(keys, found->second);
      }
    }
    return overlaid(keys, entry.node());
  }

  /// Adds the point once for each combination of numbers of the series in its name.
  void repeat(const Field& entry, const Node& keys, PointSpec::Origin origin, Numbers numbers,
              std::int64_t shift) {
    if (entry.name().size() > max_name) return add(entry, keys, origin, {}, 0);
    for (const auto& [letter, series] : expansion_.series) {
      if (numbers.contains(letter) || !entry.name().contains(std::string{'$', letter})) continue;
      for (const int number : series.numbers) {
        if (too_large_) return;
        numbers[letter] = number;
        repeat(entry, keys, origin, numbers,
               shift + std::int64_t{series.stride} * (number - series.numbers.front()));
      }
      return;
    }
    add(entry, keys, origin, numbers, static_cast<int>(std::min<std::int64_t>(shift, max_series_number + 1)));
  }

  void add(const Field& entry, const Node& keys, PointSpec::Origin origin, const Numbers& numbers,
           int shift) {
    const std::string name = substitute(entry.name(), numbers);
    const std::string context = (origin == PointSpec::Origin::alarms ? "alarm " : "point ") + in_quotes(name);
    const Field field(substitute_in(entry, keys, numbers), entry.problems(), context);
    if (++points_ > max_points) report_too_large(entry);
    if (too_large_ || is_removed(entry, entry.name(), name)) return;

    if (!is_valid_name(name)) {
      entry.key().error(
          fmt::format("{} is no name: use up to {} letters, digits, _ and -", in_quotes(name), max_name));
    } else if (origin == PointSpec::Origin::points && (name == "time" || name == "quality")) {
      entry.key().error(in_quotes(name) + " is a key of every state, so no point can have that name");
    } else if (!is_offered(field)) {
      expansion_.other_protocol_points.insert(name);
    } else if (!insert_spec({name, field, origin, shift, entry.node()})) {
      entry.key().error(in_quotes(name) + " is there twice");
    }
  }

  /// False for a duplicate name, unless it replaces a point from a series in the extended profile.
  bool insert_spec(PointSpec spec) {
    const auto [named, inserted] = positions_.emplace(spec.name, expansion_.specs.size());
    if (inserted) {
      expansion_.specs.push_back(std::move(spec));
      return true;
    }
    PointSpec& earlier = expansion_.specs[named->second];
    if (earlier.field.node().position().file == spec.field.node().position().file) return false;
    earlier = std::move(spec);
    return true;
  }

  bool is_offered(const Field& point) const {
    const Field protocols = yaml::Mapping(point).get("protocols");
    bool offered = !protocols;
    for (const Field& item : protocols.list()) offered |= item.choice(offered_) == protocol_;
    return offered;
  }

  Node substitute_in(const Field& entry, const Node& node, const Numbers& numbers) {
    if (!count_nodes(entry, 1 + node.text().size() / 16)) return node;
    if (node.kind() == Node::Kind::list) {
      std::vector<Node> items;
      for (const Node& item : node.items()) items.push_back(substitute_in(entry, item, numbers));
      return Node::list(node.position(), std::move(items));
    }
    if (node.kind() == Node::Kind::mapping) {
      std::vector<Entry> entries;
      for (const auto& [key, value] : node.entries()) {
        entries.push_back({substitute_in(entry, key, numbers), substitute_in(entry, value, numbers)});
      }
      return Node::mapping(node.position(), std::move(entries));
    }
    const bool plain = !node.text().contains('$');
    return plain ? node : Node::scalar(node.position(), substitute(node.text(), numbers));
  }

  /// Templates and series multiply nodes as YAML aliases do, so they have the same limit. False once it is
  /// exceeded.
  bool count_nodes(const Field& entry, std::size_t nodes) {
    nodes_ += nodes;
    if (nodes_ > yaml::max_nodes) report_too_large(entry);
    return !too_large_;
  }

  void report_too_large(const Field& entry) {
    if (std::exchange(too_large_, true)) return;
    entry.key().error(
        fmt::format("the profile is too large: at most {} points, and {} keys and values in all", max_points,
                    yaml::max_nodes));
  }

  const std::vector<std::string>& offered_;
  const std::string& protocol_;
  Field defaults_;
  std::vector<Field> removals_;
  std::map<std::string, Node> templates_;
  std::map<std::string, std::size_t> positions_;  ///< Index in `specs`, by name, for the current section.
  Expansion expansion_;
  std::size_t points_ = 0;
  std::size_t nodes_ = 0;
  bool too_large_ = false;
};

}  // namespace

std::pair<std::string, std::string> split_range(std::string_view text) {
  const auto dots = text.find("..");
  const std::string_view last = dots == std::string_view::npos ? text : text.substr(dots + 2);
  return {std::string(trimmed(text.substr(0, dots))), std::string(trimmed(last))};
}

std::map<int, std::string> Expansion::expand(std::string_view pattern) const {
  std::map<int, std::string> names;
  for (const auto& [letter, one] : series) {
    if (pattern.size() > max_name || !pattern.contains(std::string{'$', letter})) continue;
    for (const int number : one.numbers) names[number] = substitute(pattern, {{letter, number}});
    break;
  }
  return names;
}

std::optional<Node> read_document(std::string_view text, const std::string& file, yaml::Problems& problems) {
  auto own = yaml::parse(text, file, problems);
  if (!own || own->find("extends") == nullptr) return own;

  const auto files = built_in_profile_files();
  std::vector<std::string> names;
  for (const EmbeddedFile& one : files) names.emplace_back(one.name.substr(0, one.name.rfind('.')));
  const auto name = yaml::Mapping(Field(*own, problems)).get("extends").choice(names);
  if (!name) return std::nullopt;
  const EmbeddedFile& base_file = files[std::find(names.begin(), names.end(), *name) - names.begin()];
  const auto base = read_document(base_file.text, std::string(base_file.name), problems);
  if (!base) return std::nullopt;
  return extended(*base, *own);
}

Expansion expand_profile(yaml::Mapping& document, const std::vector<std::string>& offered,
                         const std::string& protocol) {
  Expander expander(document, offered, protocol);
  expander.add_section(document.require("points"), PointSpec::Origin::points);
  expander.add_lifetime_total(document.get("total"));
  expander.add_section(document.get("alarms"), PointSpec::Origin::alarms);
  return expander.take();
}

}  // namespace multidrop::drivers::loader
