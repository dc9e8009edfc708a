package io.waybill.ops.node.kafka;

import static java.util.concurrent.CompletableFuture.completedFuture;

import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.apache.kafka.common.Endpoint;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclBindingFilter;
import org.apache.kafka.common.errors.InvalidRequestException;
import org.apache.kafka.server.authorizer.AclCreateResult;
import org.apache.kafka.server.authorizer.AclDeleteResult;
import org.apache.kafka.server.authorizer.Action;
import org.apache.kafka.server.authorizer.AuthorizableRequestContext;
import org.apache.kafka.server.authorizer.AuthorizationResult;
import org.apache.kafka.server.authorizer.Authorizer;
import org.apache.kafka.server.authorizer.AuthorizerServerInfo;

/** A Kafka authorizer that applies {@link KafkaRights}. Kafka asks at each request, so a revocation takes effect at once. */
public final class TokenAuthorizer implements Authorizer {
    private static final String NO_ACLS = "this broker has no ACLs; give rights with waybill token create";

    @Override
    public List<AuthorizationResult> authorize(AuthorizableRequestContext request, List<Action> actions) {
        String principal = request.principal().getName();
        return actions.stream()
                .map(action -> principal.equals(KafkaLogin.OWN_USER) || allows(principal, action)
                        ? AuthorizationResult.ALLOWED
                        : AuthorizationResult.DENIED)
                .toList();
    }

    private static boolean allows(String principal, Action action) {
        return TokenLogin.bearerOf(principal)
                .filter(bearer -> KafkaRights.allow(
                        TokenLogin.authenticator(),
                        bearer,
                        action.operation(),
                        action.resourcePattern().resourceType(),
                        action.resourcePattern().name()))
                .isPresent();
    }

    @Override
    public Map<Endpoint, CompletableFuture<Void>> start(AuthorizerServerInfo server) {
        return server.endpoints().stream()
                .collect(Collectors.toMap(listener -> listener, any -> completedFuture(null)));
    }

    @Override
    public List<CompletableFuture<AclCreateResult>> createAcls(
            AuthorizableRequestContext request, List<AclBinding> acls) {
        return Collections.nCopies(
                acls.size(), completedFuture(new AclCreateResult(new InvalidRequestException(NO_ACLS))));
    }

    @Override
    public List<CompletableFuture<AclDeleteResult>> deleteAcls(
            AuthorizableRequestContext request, List<AclBindingFilter> filters) {
        return Collections.nCopies(
                filters.size(), completedFuture(new AclDeleteResult(new InvalidRequestException(NO_ACLS))));
    }

    @Override
    public Iterable<AclBinding> acls(AclBindingFilter filter) {
        return List.of();
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
