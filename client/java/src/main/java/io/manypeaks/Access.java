package io.manypeaks;

import static io.manypeaks.ManypeaksException.invalid;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.ChannelCredentials;
import io.grpc.InsecureChannelCredentials;
import io.grpc.Metadata;
import io.grpc.TlsChannelCredentials;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Where the servers are and how to get in. */
record Access(List<String> addresses, Metadata headers, ChannelCredentials credentials) {
  private static final Pattern ADDRESS = Pattern.compile("(tls://)?([^/\\s]+:(\\d{1,5}))");

  static Access find(String list, Options options) {
    List<String> addresses = new ArrayList<>();
    boolean secure = false;
    for (String written : list.split(",", -1)) {
      Matcher parts = ADDRESS.matcher(written.strip());
      if (!parts.matches() || Integer.parseInt(parts.group(3)) > 65535) {
        throw invalid(
            "an address must be HOST:PORT, such as %s; got '%s'"
                .formatted(Client.DEFAULT_ADDRESS, written));
      }
      addresses.add(parts.group(2));
      secure |= parts.group(1) != null;
    }
    Metadata headers = new Metadata();
    String token = findToken(options.token);
    if (!token.isEmpty()) {
      headers.put(key("authorization"), "Bearer " + token);
    }
    return new Access(addresses, headers, findCredentials(secure, options.tlsCa));
  }

  static Metadata.Key<String> key(String name) {
    return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
  }

  private static String findToken(String given) {
    String token = orVariable(given, "MANYPEAKS_TOKEN").strip();
    String path = orVariable(null, "MANYPEAKS_TOKEN_FILE");
    if (token.isEmpty() && !path.isEmpty()) {
      // An error leaves out its name, which may be a token that was given in place of one.
      byte[] bytes = read(path, "the file that MANYPEAKS_TOKEN_FILE names");
      String text = new String(bytes, UTF_8).replaceFirst("^\\x{FEFF}", "").strip();
      token =
          text.lines()
              .findFirst()
              .orElseThrow(() -> invalid(path + " is empty; it must hold a token"))
              .strip();
    }
    if (!token.matches("[!-~]*")) {
      throw invalid("a token must be one word of printable ASCII");
    }
    return token;
  }

  private static ChannelCredentials findCredentials(boolean secure, Path given) {
    String path = orVariable(given, "MANYPEAKS_TLS_CA");
    if (path.isEmpty()) {
      return secure ? TlsChannelCredentials.create() : InsecureChannelCredentials.create();
    }
    var pem = new ByteArrayInputStream(read(path, "the CA file " + path));
    try {
      CertificateFactory.getInstance("X.509").generateCertificate(pem);
      pem.reset();
      return TlsChannelCredentials.newBuilder().trustManager(pem).build();
    } catch (CertificateException | IOException error) {
      throw invalid("the CA file " + path + " holds no PEM certificate");
    }
  }

  private static String orVariable(Object given, String name) {
    String text = given == null ? "" : given.toString();
    return text.isEmpty() ? System.getenv().getOrDefault(name, "") : text;
  }

  private static byte[] read(String path, String what) {
    try {
      return Files.readAllBytes(Path.of(path));
    } catch (IOException error) {
      throw invalid("cannot read " + what);
    }
  }
}
