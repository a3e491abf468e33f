#include "access.h"

#include <grpc/status.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <string_view>

namespace manypeaks {
namespace {

Error Invalid(const std::string& message) { return Error(GRPC_STATUS_INVALID_ARGUMENT, message); }

std::string OrVariable(const std::string& given, const char* name) {
  const char* value = std::getenv(name);
  return given.empty() && value ? value : given;
}

std::string Trimmed(std::string text) {
  text.erase(text.find_last_not_of(" \t\r\n") + 1);
  return text.erase(0, text.find_first_not_of(" \t\r\n"));
}

bool CutPrefix(std::string& text, std::string_view prefix) {
  bool found = text.compare(0, prefix.size(), prefix) == 0;
  if (found) text.erase(0, prefix.size());
  return found;
}

std::string Read(const std::string& path, const std::string& what) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw Invalid("cannot read " + what);
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

bool IsHostAndPort(const std::string& address) {
  std::size_t colon = address.rfind(':');
  if (colon == 0 || colon == std::string::npos) return false;
  std::string port = address.substr(colon + 1);
  return address.find('/') == std::string::npos && !port.empty() && port.size() <= 5 &&
         port.find_first_not_of("0123456789") == std::string::npos && std::stoi(port) <= 65535;
}

std::string FindToken(const std::string& given) {
  std::string token = Trimmed(OrVariable(given, "MANYPEAKS_TOKEN"));
  if (std::string path = OrVariable("", "MANYPEAKS_TOKEN_FILE"); token.empty() && !path.empty()) {
    // An error leaves out its name, which may be a token that was given in place of one.
    token = Read(path, "the file that MANYPEAKS_TOKEN_FILE names");
    CutPrefix(token, "\xEF\xBB\xBF");  // a byte-order mark
    token = Trimmed(token);
    token = Trimmed(token.substr(0, token.find('\n')));
    if (token.empty()) throw Invalid(path + " is empty; it must hold a token");
  }
  if (std::any_of(token.begin(), token.end(), [](char c) { return c < '!' || c > '~'; })) {
    throw Invalid("a token must be one word of printable ASCII");
  }
  return token;
}

}  // namespace

Access FindAccess(const std::string& addresses, const Options& options) {
  Access access;
  std::istringstream list(addresses + ",");
  for (std::string written; std::getline(list, written, ',');) {
    std::string address = Trimmed(written);
    if (CutPrefix(address, "tls://")) access.secure = true;
    if (!IsHostAndPort(address)) {
      throw Invalid(std::string("an address must be HOST:PORT, such as ") + kDefaultAddress +
                    "; got '" + written + "'");
    }
    access.addresses.push_back(address);
  }
  access.token = FindToken(options.token);
  if (std::string path = OrVariable(options.tls_ca, "MANYPEAKS_TLS_CA"); !path.empty()) {
    access.secure = true;
    access.certificates = Read(path, "the CA file " + path);
    if (access.certificates.find("BEGIN CERTIFICATE") == std::string::npos) {
      throw Invalid("the CA file " + path + " holds no PEM certificate");
    }
  }
  return access;
}

bool IsLoopback(const std::string& address) {
  std::string host = address.substr(0, address.rfind(':'));
  return host == "localhost" || host == "[::1]" ||
         (CutPrefix(host, "127.") && host.find_first_not_of("0123456789.") == std::string::npos);
}

}  // namespace manypeaks
