#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"
#include "drivers/profile/reading.h"

namespace multidrop::json {

/// Writes JSON from left to right. JSON libraries hold numbers as doubles, and so would turn 12.50 into
/// 12.5; this keeps an instrument's digits. The caller closes what it opens.
class JsonWriter {
 public:
  JsonWriter() : JsonWriter(initial_capacity) {}
  explicit JsonWriter(std::size_t capacity) { text_.reserve(capacity); }

  JsonWriter& open_object() { return open('{'); }
  JsonWriter& close_object() { return close('}'); }
  JsonWriter& open_array() { return open('['); }
  JsonWriter& close_array() { return close(']'); }
  JsonWriter& key(std::string_view name);

  /// Takes any bytes: those that are not UTF-8 become U+FFFD.
  JsonWriter& value(std::string_view text);
  JsonWriter& value(const char* text) { return value(std::string_view{text}); }
  JsonWriter& value(const std::string& text) { return value(std::string_view{text}); }
  JsonWriter& value(bool flag) { return raw(flag ? "true" : "false"); }
  JsonWriter& value(std::integral auto number) { return raw(std::to_string(number)); }
  JsonWriter& value(const Decimal& number) { return raw(number.text()); }
  /// Null for NaN and infinity.
  JsonWriter& value(double number, int decimals);
  JsonWriter& value(double number) = delete;
  JsonWriter& value(const drivers::Value& any);
  /// Null unless the reading is good.
  JsonWriter& value(const drivers::Reading& reading) {
    return reading.good() ? value(reading.value) : null();
  }
  JsonWriter& value(WallTime time);
  template <typename T>
  JsonWriter& value(const std::optional<T>& maybe) {
    return maybe ? value(*maybe) : null();
  }
  template <typename T>
  JsonWriter& value(const std::vector<T>& items) {
    open_array();
    for (const auto& item : items) value(item);
    return close_array();
  }
  JsonWriter& null() { return raw("null"); }
  /// A value that is JSON already.
  JsonWriter& raw(std::string_view json);

  /// A key and its value.
  JsonWriter& field(std::string_view name, const auto&... content) { return key(name).value(content...); }

  std::string take() { return std::move(text_); }

 private:
  static constexpr std::size_t initial_capacity = 160;

  JsonWriter& open(char bracket);
  JsonWriter& close(char bracket);

  std::string text_;
  bool after_value_ = false;
};

}  // namespace multidrop::json
