#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/descriptor.h"
#include "daemon/store/rows.h"
#include "daemon/store/sqlite.h"

namespace multidrop::store {

/// The result of one disk operation.
struct DiskResult {
  std::string failure;   ///< Empty on success.
  bool refused = false;  ///< Another process holds the store, or a newer version wrote it.
  bool missing = false;  ///< There has been a store, but its file is absent or empty now.
  /// The store that was loaded is gone: set aside as damaged, or replaced by another file. Load again.
  bool replaced = false;

  std::optional<StoreContents> contents;  ///< From `load`. With a failure, no `seq` has been reserved.
  SpoolOutcome spool;                     ///< From `commit`.
  std::vector<SpoolRow> rows;             ///< From `read_spool`.
};

/// A device and an inode.
using FileId = std::pair<dev_t, ino_t>;

/// The store on the disk. Any call may block indefinitely; none throws.
class StoreFile {
 public:
  explicit StoreFile(std::filesystem::path folder) : folder_(std::move(folder)) {}
  ~StoreFile() { close(); }
  StoreFile(const StoreFile&) = delete;
  StoreFile& operator=(const StoreFile&) = delete;

  /// Also raises each station's `seq_limit` on the disk by `seq_reserve`. The result has the old limits.
  /// `replace_missing`: begin a new store if the old one is still missing.
  DiskResult load(bool replace_missing = false);
  DiskResult commit(const Changes& changes);
  DiskResult check();
  DiskResult read_spool(SpoolKind kind, std::uint64_t after_id);
  void close();

 private:
  using Work = std::function<void(sqlite::Connection&, DiskResult&)>;

  DiskResult run(const Work& work, bool replace_missing = false);
  void run_once(const Work& work, DiskResult& result);
  bool find_store(DiskResult& result, bool replace_missing);
  sqlite::Connection& database();
  void lock_folder();
  std::optional<std::string> find_damage();
  void set_aside(const std::string& why);

  std::filesystem::path folder_;
  std::filesystem::path file_;
  Descriptor folder_lock_;
  bool store_existed_ = false;     ///< The file has been seen to hold something.
  std::optional<FileId> file_id_;  ///< Of the file that was loaded.
  std::optional<sqlite::Connection> database_;
};

}  // namespace multidrop::store
