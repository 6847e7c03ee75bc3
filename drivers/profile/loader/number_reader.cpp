// How a point's counts become a number: its decimals, unit and range, and the station's keys for them.

#include <algorithm>

#include "base/units.h"
#include "drivers/profile/loader/point_reader.h"
#include "drivers/protocols/protocol.h"
#include "drivers/registers/words.h"

namespace multidrop::drivers::loader {
namespace {

using Required = References::Required;
using yaml::Field;

constexpr int max_decimals = 18;

/// For a key that takes either a number or the name of a point.
bool is_point_name(const Field& field) {
  const std::string& text = field.node().text();
  return !text.empty() && !std::string_view("+-.0123456789").contains(text.front());
}

std::optional<Decimal> read_factor(const Field& field) {
  const auto factor = field.decimal();
  const Range allowed{Decimal(1, max_decimals), Decimal(1'000'000'000'000'000'000)};
  if (!factor || allowed.contains(factor->abs())) return factor;
  field.error("expected a number between 1e-18 and 1e18 in size");
  return std::nullopt;
}

/// Exact if the quotient has at most ten more decimals than `whole`.
Decimal quotient(const Decimal& whole, std::int64_t parts) {
  constexpr int more_decimals = 10;
  return whole.divided_by(Decimal(parts), std::max(whole.decimals(), 0) + more_decimals).trimmed();
}

std::optional<Range> range_of(const std::vector<Meaning>& meanings) {
  std::optional<Range> range;
  for (const Meaning& meaning : meanings) {
    const auto& number = std::get<Decimal>(meaning.value);
    range =
        range ? Range{std::min(range->low, number), std::max(range->high, number)} : Range{number, number};
  }
  return range;
}

}  // namespace

void PointReader::read_number() {
  const bool is_number = point_.kind == Point::Kind::number;
  if (is_number) read_unit();
  if (is_number && layout_.meanings.empty()) {
    const auto full_scale = read_full_scale();
    read_decimals();
    read_full_scale_fraction(full_scale);
    read_counts();
    read_range(full_scale);
    return;
  }

  if (const auto range = is_number ? range_of(layout_.meanings) : std::nullopt) {
    layout_.range = {{range->low}, {range->high}};
  }
  for (const std::string_view key : {"decimals", "scale", "exponent", "offset", "step", "range", "counts",
                                     "valid", "full_scale", "full_scale_counts", "full_scale_time"}) {
    if (const Field field = keys_.get(key)) field.error("this is for a number without choices only");
  }
  for (const std::string_view key : {"unit", "unit_from"}) {
    if (const Field field = keys_.get(key); field && !is_number) field.error("only a number has a unit");
  }
}

void PointReader::read_unit() {
  const Field unit_from = keys_.get("unit_from");
  layout_.unit = read_single_line(keys_.get("unit")).value_or("");
  const auto& given = station_.given.unit;
  if (accepts_override("unit") && given) {
    layout_.unit = *given;
  } else {
    layout_.unit_from = references_.source(unit_from, Required::choice, layout_);
  }
}

void PointReader::read_decimals() {
  const Field decimals = keys_.get("decimals");
  const Field scale = keys_.get("scale");
  layout_.scale = read_factor(scale).value_or(Decimal(1));
  layout_.offset = keys_.get("offset").decimal().value_or(Decimal());
  layout_.exponent = references_.point(keys_.get("exponent"), Required::number);

  const bool overridable = accepts_override("decimals");
  std::optional<int> count = overridable ? station_.given.decimals : std::nullopt;
  if (!count && is_point_name(decimals) && !layout_.is_float()) {
    layout_.decimals = references_.source(decimals, Required::number, layout_);
  } else if (!count) {
    count = decimals.integer(0, max_decimals);
    station_.lacks_decimals |= overridable && !decimals;
  }

  if (layout_.is_float()) {
    layout_.rounding = count;
  } else if (scale && (decimals || overridable)) {
    scale.error(R"(give decimals or scale, not both: "decimals: 1" means "scale: 0.1")");
  } else if (count) {
    layout_.scale = Decimal(1, *count);
  }
}

std::optional<Bound> PointReader::read_full_scale() {
  const Field field = keys_.get("full_scale");
  const auto& given = station_.given.full_scale;
  if (accepts_override("full_scale") && given) return Bound{*given};
  if (is_point_name(field)) return Bound{Decimal(1), references_.source(field, Required::number, layout_)};
  if (const auto number = read_factor(field)) return Bound{*number};
  if (!keys_.get("full_scale_counts") && !keys_.get("full_scale_time")) return std::nullopt;
  station_.in_percent = true;
  layout_.unit = "%";
  return Bound{Decimal(100)};
}

/// For an instrument that counts in fractions of a full scale that it does not report.
void PointReader::read_full_scale_fraction(const std::optional<Bound>& full_scale) {
  const Field counts = keys_.get("full_scale_counts");
  const Field time = keys_.get("full_scale_time");
  if (!full_scale || (!counts && !time)) return;
  if (!full_scale->source.empty() || (counts && time) || keys_.get("decimals") || keys_.get("scale")) {
    (counts ? counts : time)
        .error("this goes with a fixed full_scale, and takes the place of decimals and scale");
    return;
  }
  if (const auto parts = counts.integer(1, 1'000'000'000))
    layout_.scale = quotient(full_scale->factor, *parts);
  if (const auto duration = time.duration()) {
    if (*duration < 1s) return time.error("expected a second or more");
    const FlowUnit flow = split_flow_unit(layout_.unit);
    layout_.scale = quotient(full_scale->factor * Decimal(*duration / 1s), flow.seconds);
    layout_.unit = flow.amount;
  }
}

void PointReader::read_counts() {
  if (const auto valid = keys_.get("valid").range()) layout_.valid = {valid->first, valid->second};
  const Field counts = keys_.get("counts");
  const Field step = keys_.get("step");
  if (layout_.is_float()) {
    if (counts || step) (counts ? counts : step).error("a float has no counts and no step");
    return;
  }

  Range range = counts_of(layout_);
  const auto narrow = [&](const Decimal& low, const Decimal& high) {
    range = {std::max(range.low, low), std::min(range.high, high)};
  };
  const auto& word_range = profile_.protocol->traits().word_range;
  if (word_range && layout_.count == 1) narrow(Decimal(word_range->first), Decimal(word_range->second));
  if (const auto stated = counts.range()) narrow(stated->first, stated->second);
  if (range.low > range.high) counts.error("the point's type holds none of these");
  layout_.counts = range;

  const auto size = read_factor(step);
  if (!size) return;
  const auto stride = size->divided_by(layout_.scale.abs(), 0).to_signed().value_or(0);
  if (!layout_.has_fixed_scale() || stride < 1 || stride > 1'000'000 ||
      Decimal(stride) * layout_.scale.abs() != *size) {
    return step.error("expected a whole number of counts, with decimals that are fixed");
  }
  layout_.stride = static_cast<int>(stride);
}

std::optional<Bound> PointReader::read_bound(const Field& field, const std::optional<Bound>& full_scale) {
  if (is_point_name(field)) return Bound{Decimal(1), references_.source(field, Required::number, layout_)};
  const std::string_view text = field.node().text();
  if (!text.ends_with('%')) {
    const auto number = field.decimal();
    return number ? std::optional(Bound{*number}) : std::nullopt;
  }
  const auto percent = Decimal::parse(text.substr(0, text.size() - 1));
  if (percent && full_scale)
    return Bound{(*percent * Decimal(1, 2) * full_scale->factor).trimmed(), full_scale->source};
  field.error("a bound such as 100% is a share of the point's full_scale; else leave out the %");
  return std::nullopt;
}

void PointReader::read_range(const std::optional<Bound>& full_scale) {
  const Field field = keys_.get("range");
  if (!field) return;
  if (field.node().items().size() != 2) return field.error("expected [low, high]");
  const auto ends = field.list();
  const auto low = read_bound(ends.front(), full_scale);
  const auto high = read_bound(ends.back(), full_scale);
  if (!low || !high) return;
  if (low->source == high->source && low->factor > high->factor)
    field.error("the low end is above the high end");
  layout_.range = {*low, *high};
}

}  // namespace multidrop::drivers::loader
