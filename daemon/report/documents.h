#pragma once

#include <string>

#include "daemon/bus/plant.h"
#include "daemon/report/json_writer.h"
#include "daemon/station/station_view.h"
#include "daemon/store/store_stats.h"

/// The payloads of the topics, as docs/topics.md gives them.
namespace multidrop {

/// For `state`, `settings` and `history`.
std::string snapshot_json(const Snapshot& snapshot);
/// For `state/<point>`: 12.50, true, closed or null.
std::string bare_value(const Reading& reading);
std::string meta_json(const StationView& station);
std::string alarms_json(const Alarms& alarms);
std::string event_json(const Event& event);
std::string result_json(const Result& result);
std::string stats_json(const Plant& plant, const StoreStats& store, WallTime time);

/// number, flag, choice, text or action.
std::string_view kind_name(const Point& point);

// Members of those documents, for others that hold the same facts. Each adds to an open object.

void write_identity(JsonWriter& json, const Profile& profile, const Address& address);
void write_scale(JsonWriter& json, const Scale& scale);
void write_result(JsonWriter& json, const Result& result);
void write_stats(JsonWriter& json, const ExchangeStats& stats);
void write_stats(JsonWriter& json, const BusStats& stats);
void write_stats(JsonWriter& json, const StoreStats& stats);

}  // namespace multidrop
