import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;

/** Formats a folder and serves it, in one JVM. The arguments are the settings' file, and then those of the formatting. */
public class Broker {
  public static void main(String[] args) {
    if (kafka.tools.StorageTool.execute(Arrays.copyOfRange(args, 1, args.length), System.out) != 0) System.exit(1);
    kafka.Kafka.main(new String[] {args[0]});
  }

  record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
      implements OAuthBearerToken {}

  /** Stands for MSK's check of a login by IAM. It admits any token, and keeps it in a file for the test to judge. */
  public static class TokenKeeper implements AuthenticateCallbackHandler {
    public void handle(Callback[] callbacks) throws IOException {
      for (Callback callback : callbacks) {
        if (!(callback instanceof OAuthBearerValidatorCallback login)) continue;
        Files.write(Path.of("tokens"), List.of(login.tokenValue()), CREATE, APPEND);
        login.token(new Token(login.tokenValue(), Set.of(), System.currentTimeMillis() + 900_000, "writer", null));
      }
    }

    public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

    public void close() {}
  }
}
