#include "drivers/profile/loader/mirrors.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "drivers/profile/loader/finalize.h"
#include "drivers/profile/loader/register_ranges.h"

namespace multidrop::drivers::loader {
namespace {

constexpr std::size_t max_mirrored = 2000;

using Mirrors = std::map<Location, Location>;

Location shifted(Location location, int by) {
  return {location.table, static_cast<std::uint16_t>(location.number + by)};
}

/// Stops one past the most that are allowed.
std::vector<Location> each_register(const std::vector<Span>& spans) {
  std::vector<Location> registers;
  for (const Span& span : spans) {
    for (int index = 0; index < span.count && registers.size() <= max_mirrored; ++index)
      registers.push_back(shifted(span.first, index));
  }
  return registers;
}

Mirrors read_pairs(const yaml::Field& field, const Numbering& numbering) {
  yaml::Mapping keys(field);
  const std::vector<Location> originals = each_register(read_reserved(keys.require("of"), numbering));
  const std::vector<Location> copies = each_register(read_reserved(keys.require("at"), numbering));
  keys.reject_unknown_keys();
  if (field.problems().has_errors()) return {};

  const auto holds_bits = [&](Location location) {
    return numbering.protocol().table(location.table).holds_bits;
  };
  if (std::max(originals.size(), copies.size()) > max_mirrored) {
    field.error(fmt::format("more than {} registers", max_mirrored));
  } else if (originals.size() != copies.size()) {
    field.error(fmt::format(R"("of" names {} registers, and "at" {})", originals.size(), copies.size()));
  } else if (std::set(originals.begin(), originals.end()).size() != originals.size() ||
             std::set(copies.begin(), copies.end()).size() != copies.size()) {
    field.error("a register is named twice");
  } else if (!std::ranges::equal(originals, copies, {}, holds_bits, holds_bits)) {
    field.error("a bit and a register cannot mirror each other");
  } else {
    Mirrors mirrors;
    for (std::size_t index = 0; index < originals.size(); ++index) mirrors[originals[index]] = copies[index];
    return mirrors;
  }
  return {};
}

/// Where the registers are repeated, all of them and in their order.
std::optional<Location> mirror_of(const Span& extent, const Mirrors& mirrors) {
  const auto first = mirrors.find(extent.first);
  if (first == mirrors.end()) return std::nullopt;
  for (int index = 1; index < extent.count; ++index) {
    const auto next = mirrors.find(shifted(extent.first, index));
    if (next == mirrors.end() || next->second != shifted(first->second, index)) return std::nullopt;
  }
  return first->second;
}

}  // namespace

std::shared_ptr<const Profile> read_mirrors(const yaml::Field& field, const Numbering& numbering,
                                            const Expansion& expansion, const Profile& profile) {
  if (!field) return nullptr;
  Mirrors mirrors = read_pairs(field, numbering);
  std::vector<Span> readable = profile.readable;
  for (const auto& [original, copy] : mirrors) readable.push_back({copy, 1});
  // A write is prepared and confirmed by the register itself, since a mirror may follow it late.
  for (const Point& point : profile.points) {
    if (point.writable && point.layout.read_at) mirrors.erase(point.layout.extent.first);
  }

  auto mirrored = std::make_shared<Profile>(profile);
  bool any_moved = false;
  for (Point& point : mirrored->points) {
    Layout& layout = point.layout;
    point.ranged_by.clear();
    const auto mirror = layout.read_at ? mirror_of(layout.extent, mirrors) : std::nullopt;
    if (!mirror || !layout.read_at) continue;
    layout.read_at = shifted(*mirror, layout.read_at->number - layout.extent.first.number);
    any_moved = true;
  }
  if (!any_moved) {
    if (!field.problems().has_errors())
      field.warning("no read-only point has these registers, so this has no effect");
    return nullptr;
  }
  mirrored->registers.clear();
  finalize(*mirrored, expansion, std::move(readable));
  return mirrored;
}

}  // namespace multidrop::drivers::loader
