#include "daemon/store/retained_register.h"

#include <algorithm>
#include <iterator>

namespace multidrop {

void RetainedRegister::add(const Topics& topics) {
  Topics all;
  std::ranges::set_union(topics_, topics, std::back_inserter(all));
  become(std::move(all));
}

void RetainedRegister::remove(const Topics& topics) {
  Topics rest;
  std::ranges::set_difference(topics_, topics, std::back_inserter(rest));
  become(std::move(rest));
}

void RetainedRegister::become(Topics topics) {
  if (topics.size() == topics_.size()) return;
  topics_ = std::move(topics);
  topics_.shrink_to_fit();
  on_change();
}

}  // namespace multidrop
