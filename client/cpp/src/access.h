#ifndef MANYPEAKS_SRC_ACCESS_H_
#define MANYPEAKS_SRC_ACCESS_H_

#include <string>
#include <vector>

#include "manypeaks.h"

namespace manypeaks {

// Where the servers are and how to get in.
struct Access {
  std::vector<std::string> addresses;
  std::string token;
  bool secure = false;
  std::string certificates;  // empty: the system's
};

Access FindAccess(const std::string& addresses, const Options& options);

bool IsLoopback(const std::string& address);

}  // namespace manypeaks

#endif  // MANYPEAKS_SRC_ACCESS_H_
