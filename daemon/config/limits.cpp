#include "daemon/config/limits.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"

namespace multidrop::config {
namespace {

std::vector<std::pair<const drivers::Point*, const Limit*>> limits_that_bind(const StationConfig& config,
                                                                             const drivers::Point& point) {
  std::vector<std::pair<const drivers::Point*, const Limit*>> found;
  for (const auto& [id, limit] : config.limits) {
    if (id == point.id || id == point.becomes) found.emplace_back(&config.profile->points[id], &limit);
  }
  return found;
}

bool allows(const Limit& limit, const std::string& choice) {
  return limit.choices.empty() || std::ranges::find(limit.choices, choice) != limit.choices.end();
}

}  // namespace

std::expected<drivers::Encoded, drivers::CommandError> validate_value(const StationConfig& config,
                                                                      const drivers::RegisterImage& image,
                                                                      const drivers::Point& point,
                                                                      std::string_view text) {
  auto validated = image.encode(point, text);
  if (validated) {
    if (auto error = check_limits(config, point, validated->value)) return std::unexpected(*error);
  }
  return validated;
}

std::optional<drivers::CommandError> check_limits(const StationConfig& config, const drivers::Point& point,
                                                  const drivers::Value& value) {
  for (const auto& [owner, limit] : limits_that_bind(config, point)) {
    const auto* number = std::get_if<Decimal>(&value);
    if (number != nullptr && limit->range && !limit->range->contains(*number)) {
      return drivers::CommandError{
          "out_of_range", fmt::format("{} is outside the limits of {}, {} to {}", number->text(), owner->name,
                                      limit->range->low.text(), limit->range->high.text())};
    }
    if (!allows(*limit, drivers::to_text(value))) {
      return drivers::CommandError{"out_of_range", fmt::format("the limits of {} do not allow {}",
                                                               owner->name, drivers::to_text(value))};
    }
  }
  return std::nullopt;
}

bool depends_on_scaling(const StationConfig& config, const drivers::Point& point, std::string_view text) {
  if (point.scaled_by.empty() && point.ranged_by.empty()) return false;
  const auto number = Decimal::parse(trimmed(text));
  return number && !check_limits(config, point, *number);
}

drivers::Scale apply_limits(const StationConfig& config, const drivers::Point& point, drivers::Scale scale) {
  for (const auto& entry : limits_that_bind(config, point)) {
    const Limit& limit = *entry.second;
    if (limit.range) {
      const drivers::Range own = scale.range.value_or(*limit.range);
      scale.range =
          drivers::Range{std::max(own.low, limit.range->low), std::min(own.high, limit.range->high)};
    }
    std::erase_if(scale.choices, [&](const std::string& choice) { return !allows(limit, choice); });
  }
  return scale;
}

}  // namespace multidrop::config
