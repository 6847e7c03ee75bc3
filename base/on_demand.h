#pragma once

#include <memory>
#include <utility>

namespace multidrop {

/// A value that takes memory only once it is edited, and reads as `T{}` until then. A gateway holds thousands
/// of stations, most of which never have a command, a fault or a total.
template <typename T>
class OnDemand {
 public:
  OnDemand() = default;
  explicit OnDemand(const T& value) : value_(value == unedited() ? nullptr : std::make_unique<T>(value)) {}
  OnDemand(const OnDemand& other) : value_(other.value_ ? std::make_unique<T>(*other.value_) : nullptr) {}
  OnDemand(OnDemand&&) noexcept = default;
  OnDemand& operator=(OnDemand other) noexcept {
    value_ = std::move(other.value_);
    return *this;
  }
  ~OnDemand() = default;

  /// The reference does not follow the first `edit`.
  const T& operator*() const { return value_ ? *value_ : unedited(); }
  const T* operator->() const { return &**this; }
  T& edit() {
    if (!value_) value_ = std::make_unique<T>();
    return *value_;
  }

  bool operator==(const OnDemand& other) const { return **this == *other; }

 private:
  static const T& unedited() {
    static const T value{};
    return value;
  }

  std::unique_ptr<T> value_;
};

}  // namespace multidrop
