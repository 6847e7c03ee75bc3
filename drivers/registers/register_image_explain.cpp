#include <fmt/core.h>

#include "base/text.h"
#include "drivers/registers/register_image.h"
#include "drivers/registers/words.h"

namespace multidrop::drivers {
namespace {

/// Why the code in a point's registers is no value.
std::string explain_code(const Layout& layout, std::optional<Code> code) {
  const auto number = code ? number_of(layout, extract_field(*code, layout.mask)) : std::nullopt;
  if (!code || !number) return "the instrument's answer is not a valid value";
  const bool is_letter = layout.is_letter && *code >= ' ' && *code <= '~';
  return fmt::format("the instrument answers {}, which has no meaning in the profile",
                     is_letter ? in_quotes(std::string(1, static_cast<char>(*code))) : number->text());
}

}  // namespace

std::string RegisterImage::explain(const Point& point,
                                   const std::function<std::string(const Point&)>& why_unread) const {
  const Layout& layout = point.layout;
  if (layout.channel) {
    const Point& channel = profile_->points[*layout.channel];
    if (!read(channel).good()) return explain(channel, why_unread);
    if (!assigned_channel(channel.id)) return channel.name + " assigns no channel";
  }
  if (!layout.read_at || stored_quality(layout) != Quality::good) return why_unread(point);

  for (const Guard& guard : layout.guards) {
    const Point& other = profile_->points[guard.point];
    const Reading reading = read(other);
    if (!reading.good()) return explain(other, why_unread);
    if (guard.when_set != Quality::good && reading.is(true)) return "the instrument reports " + other.name;
  }
  std::optional<Code> code;
  if (!layout.is_text()) code = join_words(layout, words_of(layout));
  for (const FaultCode& fault : layout.faults) {
    if (code && *code == fault.code) return fmt::format("the instrument reports {}", name_of(fault.quality));
  }
  for (const PointId id : point.scaled_by) {
    const Point& source = profile_->points[id];
    if (!read(source).good())
      return fmt::format("{} is not known: {}", source.name, explain(source, why_unread));
  }
  if (layout.exponent && !resolution_of(layout).good())
    return profile_->points[*layout.exponent].name + " is not a likely power of ten";
  return explain_code(layout, code);
}

std::optional<Decimal> RegisterImage::counts(const Point& point) const {
  const Layout& layout = point.layout;
  if (!layout.read_at || layout.is_text() || stored_quality(layout) != Quality::good) return std::nullopt;
  const auto code = join_words(layout, words_of(layout));
  return code ? number_of(layout, extract_field(*code, layout.mask)) : std::nullopt;
}

}  // namespace multidrop::drivers
