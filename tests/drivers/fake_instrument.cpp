#include "tests/drivers/fake_instrument.h"

#include <fmt/format.h>

#include <stdexcept>

#include "drivers/protocols/protocol.h"

namespace multidrop::drivers {
namespace {

std::shared_ptr<const Profile> profile_in(const LoadedProfile& loaded) {
  if (!loaded.errors.empty()) throw std::invalid_argument(loaded.errors.front());
  if (!loaded.profile) throw std::invalid_argument(loaded.option_errors.front().message);
  return loaded.profile;
}

std::string location_text(Location location) {
  return (location.table == 0 ? "" : std::to_string(location.table) + ":") + std::to_string(location.number);
}

}  // namespace

FakeInstrument::FakeInstrument(const LoadedProfile& loaded)
    : profile_(profile_in(loaded)), image_(*profile_) {}

const Point& FakeInstrument::point(std::string_view name) const {
  const bool alarm = name.starts_with('!');
  for (const Point& point : profile_->points) {
    if ((point.role == Point::Role::alarm) == alarm && point.name == name.substr(alarm ? 1 : 0)) return point;
  }
  throw std::invalid_argument(fmt::format("{} has no {}", profile_->model, name));
}

Location FakeInstrument::locate(std::string_view name) const {
  const auto colon = name.find(':');
  const auto table = colon == std::string_view::npos ? "" : name.substr(0, colon);
  const auto location = profile_->protocol->locate(name.substr(colon + 1), table);
  if (!location) throw std::invalid_argument(fmt::format("no register {}", name));
  return *location;
}

void FakeInstrument::put(std::string_view first, const std::vector<Word>& words) {
  Location location = locate(first);
  for (const Word word : words) {
    registers_[location] = word;
    ++location.number;
  }
}

void FakeInstrument::fetch(const std::vector<PointId>& points) {
  for (const Block& block : plan_reads(*profile_, points, {9600, {}})) {
    const auto request = image_.read_request(block);
    if (!request) continue;
    std::vector<Word> words;
    for (Location at = request->first; std::ssize(words) < request->count; ++at.number) {
      words.push_back(registers_[at]);
    }
    image_.store(block, words);
  }
}

void FakeInstrument::refresh(const Point& point) {
  fetch(profile_->scaling);
  fetch(point.write_depends_on);
  fetch({point.id});
}

Scale FakeInstrument::scale(std::string_view name) {
  refresh(point(name));
  return image_.scale(point(name));
}

std::string FakeInstrument::read(std::string_view name) {
  const std::string unit = scale(name).unit;
  const Reading reading = image_.read(point(name));
  if (!reading.good()) return fmt::format("null {}", name_of(reading.quality));
  return to_text(reading.value) + (unit.empty() ? "" : " " + unit);
}

std::string FakeInstrument::explain(std::string_view name) {
  refresh(point(name));
  return image_.explain(point(name), [](const Point& unread) { return unread.name + " is unread"; });
}

std::string FakeInstrument::counts(std::string_view name) {
  refresh(point(name));
  const auto number = image_.counts(point(name));
  return number ? number->text() : "none";
}

std::string FakeInstrument::write(std::string_view name, std::string_view text, Memory memory) {
  const Point& target = point(name);
  if (!target.writable) return "not_writable";
  refresh(target);
  const auto encoded = image_.encode(target, text);
  if (!encoded) return encoded.error().reason;
  const auto request = image_.write_request(target, encoded->words, memory);
  if (!request) return "nowhere";
  if (std::string error = profile_->protocol->validate(*request); !error.empty()) return error;
  return fmt::format("{} = {}", location_text(request->first), fmt::join(request->words, " "));
}

std::string FakeInstrument::words_at(std::string_view first, const std::vector<Word>& words) const {
  return fmt::format("{} = {}", location_text(locate(first)), fmt::join(words, " "));
}

std::string FakeInstrument::plan(const std::vector<PointId>& points, const LineSpeed& speed) const {
  std::vector<std::string> frames;
  for (const Block& block : plan_reads(*profile_, points, speed)) {
    frames.push_back(fmt::format("{}+{}", location_text(block.first), block.count));
  }
  return fmt::format("{}", fmt::join(frames, " "));
}

std::string FakeInstrument::plan_of(const std::vector<std::string>& names, const LineSpeed& speed) const {
  std::vector<PointId> points;
  points.reserve(names.size());
  for (const std::string& name : names) points.push_back(point(name).id);
  return plan(points, speed);
}

LoadedProfile user_profile(const std::string& points, const std::string& protocol,
                           const ProfileOptions& options) {
  return parse_profile(fmt::format("model: meter\nprotocols: [{}]\npoints:\n  {}\n", protocol, points),
                       "meter.yaml", options);
}

}  // namespace multidrop::drivers
