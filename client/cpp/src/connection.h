#ifndef MANYPEAKS_SRC_CONNECTION_H_
#define MANYPEAKS_SRC_CONNECTION_H_

#include <mutex>

#include "access.h"
#include "manypeaks.h"
#include "manypeaks/v1/manypeaks.grpc.pb.h"

namespace manypeaks {

using Stub = v1::OptimizerService::Stub;

// Repeats a call until a server answers.
class Connection {
 public:
  Connection(const std::string& addresses, const Options& options);

  // `within` limits all tries together, in place of the options' patience.
  template <typename Request, typename Response>
  Response Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                const std::string& session, const Request& request,
                std::optional<Seconds> within = {}) {
    Response response;
    Repeat(session, within, [&](Stub& stub, grpc::ClientContext& context) {
      return (stub.*method)(&context, request, &response);
    });
    return response;
  }

  const Options& options() const { return options_; }

 private:
  using Try = std::function<grpc::Status(Stub&, grpc::ClientContext&)>;

  void Repeat(const std::string& session, std::optional<Seconds> within, const Try& once);
  std::pair<std::string, Stub&> Route(const std::string& session);
  void MoveOn(const std::string& session, const std::string& failed,
              const grpc::ClientContext& context);

  const std::string addresses_;
  const Access access_;
  Options options_;
  std::mutex mutex_;
  std::map<std::string, std::unique_ptr<Stub>> stubs_;  // by address
  std::map<std::string, std::string> routes_;           // the address to try next, by session
};

}  // namespace manypeaks

#endif  // MANYPEAKS_SRC_CONNECTION_H_
