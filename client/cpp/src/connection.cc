#include "connection.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <random>
#include <thread>

namespace manypeaks {
namespace {

constexpr Seconds kCallTimeout{600};
constexpr Seconds kQuietTime{3};
constexpr Seconds kMaxPause{1};
constexpr char kAdvice[] =
    "Check that `manypeaks serve` runs there and, if it uses TLS, tls:// and MANYPEAKS_TLS_CA.";

std::string HostAndProcess() {
  char host[101] = {};
  gethostname(host, sizeof host - 1);
  return host + (":" + std::to_string(getpid()));
}

bool MayPass(const grpc::Status& status) {
  const grpc::StatusCode code = status.error_code();
  // gRPC reports some broken connections as UNKNOWN or INTERNAL, with these words.
  return code == grpc::UNAVAILABLE || code == grpc::DEADLINE_EXCEEDED || code == grpc::CANCELLED ||
         status.error_message().find("Stream removed") != std::string::npos ||
         status.error_message().find("RST_STREAM") != std::string::npos;
}

std::unique_ptr<Stub> NewStub(const std::string& address, const Access& access) {
  grpc::ChannelArguments arguments;
  // gRPC would wait up to two minutes between attempts to reconnect.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // Pings find a server whose machine has vanished.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (IsLoopback(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  auto credentials = access.secure ? grpc::SslCredentials({access.certificates, "", ""})
                                   : grpc::InsecureChannelCredentials();
  return v1::OptimizerService::NewStub(
      grpc::CreateCustomChannel("dns:///" + address, credentials, arguments));
}

}  // namespace

Connection::Connection(const std::string& addresses, const Options& options)
    : addresses_(addresses), access_(FindAccess(addresses, options)), options_(options) {
  if (options_.worker.empty()) options_.worker = HostAndProcess();
}

void Connection::Repeat(const std::string& session, std::optional<Seconds> within,
                        const Try& once) {
  const std::optional<Seconds> patience = within ? within : options_.patience;
  const auto timeout = std::chrono::duration_cast<std::chrono::milliseconds>(
      within ? std::clamp(*within / access_.addresses.size(), Seconds(1), kCallTimeout)
             : kCallTimeout);
  auto start = std::chrono::steady_clock::now();
  Seconds pause{0.02};
  bool warned = false;
  for (std::size_t tries = 1;; ++tries) {
    auto [address, stub] = Route(session);
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + timeout);
    if (!access_.token.empty()) context.AddMetadata("authorization", "Bearer " + access_.token);
    const grpc::Status status = once(stub, context);
    if (status.ok()) return;
    if (!MayPass(status)) throw Error(status.error_code(), status.error_message());
    MoveOn(session, address, context);
    // The time that an ask was kept waiting is no outage.
    if (tries == 1 && !within) start = std::chrono::steady_clock::now();
    if (tries < access_.addresses.size()) continue;
    const Seconds waited = std::chrono::steady_clock::now() - start;
    const std::string trouble =
        "the server at " + addresses_ + " is unavailable (" + status.error_message() + ")";
    if (patience && waited >= *patience) throw Error(grpc::UNAVAILABLE, trouble + ". " + kAdvice);
    if (!patience && waited >= kQuietTime && !warned) {
      warned = true;
      std::cerr << "manypeaks: " + trouble + "; trying until it is back\n";
    }
    std::random_device random;
    std::this_thread::sleep_for(pause * std::uniform_real_distribution(0.5, 1.0)(random));
    pause = std::min(2 * pause, kMaxPause);
  }
}

std::pair<std::string, Stub&> Connection::Route(const std::string& session) {
  std::lock_guard lock(mutex_);
  // The first server to be called takes a session, so spread the names.
  const std::size_t place = std::hash<std::string>()(session) % access_.addresses.size();
  const std::string& address = routes_.try_emplace(session, access_.addresses[place]).first->second;
  std::unique_ptr<Stub>& stub = stubs_[address];
  if (!stub) stub = NewStub(address, access_);
  return {address, *stub};
}

// Routes a session to its owner, if one was named, or else to the next address.
void Connection::MoveOn(const std::string& session, const std::string& failed,
                        const grpc::ClientContext& context) {
  std::lock_guard lock(mutex_);
  const auto& trailer = context.GetServerTrailingMetadata();
  if (auto owner = trailer.find("manypeaks-owner"); owner != trailer.end()) {
    routes_[session].assign(owner->second.data(), owner->second.size());
  } else {
    const auto& all = access_.addresses;
    auto found = std::find(all.begin(), all.end() - 1, failed);
    routes_[session] = found == all.end() - 1 ? all.front() : found[1];
  }
}

}  // namespace manypeaks
