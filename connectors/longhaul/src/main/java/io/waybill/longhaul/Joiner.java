package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.Refusal;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.InvitationContent;
import io.waybill.avro.site.RecordEnrolment;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteInfo;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.Roster;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.eventlog.sites.link.RedialPauses;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.Addresses;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.eventlog.sites.rules.roster.ParentRules;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.keys.InvitationLine;
import io.waybill.longhaul.wire.LinkDialer;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes this site the child of one that has invited it. A join that the parent has not answered is logged as begun, and is then
 * completed by a call that this class repeats, or by a file.
 */
public final class Joiner {
    private static final Logger LOG = LoggerFactory.getLogger(Joiner.class);

    /** A caller waits this long for a parent that cannot be reached. */
    private static final Duration ANSWER_TIMEOUT = Duration.ofSeconds(20);

    /** After the answer, a caller waits this long for the link to come up. */
    private static final Duration LINK_TIMEOUT = Duration.ofSeconds(10);

    private static final Duration LINK_POLL = Duration.ofMillis(100);

    private record Request(String inviter, RecordEnrolment report) {
        Enrolment enrolment() {
            return report.getEnrolment();
        }
    }

    private final Host host;
    private final Timers loop;
    private final SiteService sites;
    private final Roster roster;
    private final FleetKeys keys;
    private final LinkDialer dialer;
    private final Links links;
    private final RandomGenerator random = new SplittableRandom();

    /** Holds the invitation of the node's settings while the roster takes it only on the inviter's word. */
    private volatile @Nullable Request unlogged;

    /** This is the id of the enrolment that is being tried again and again. Only the links' thread may use it. */
    private @Nullable String repeating;

    Joiner(Host host, Timers loop, SiteService sites, FleetKeys keys, LinkDialer dialer, Links links) {
        this.host = host;
        this.loop = loop;
        this.sites = sites;
        this.keys = keys;
        this.dialer = dialer;
        this.links = links;
        roster = sites.roster();
    }

    /** Completes with the parent once that has accepted this site. If it refuses, nothing has changed. */
    public CompletableFuture<SiteInfo> join(String principal, String line) {
        InvitationContent invitation = InvitationLine.parse(line);
        long deadline = loop.nanos() + ANSWER_TIMEOUT.toNanos();
        return roster.refresh()
                .thenApplyAsync(fresh -> checked(requestFor(invitation)), host.blockingExecutor())
                .thenCompose(request -> isInUse(request)
                        .thenCompose(inUse -> inUse ? completedFuture(null) : join(principal, request, deadline)))
                .thenCompose(joined -> awaitLink(invitation.getParent(), loop.nanos() + LINK_TIMEOUT.toNanos()));
    }

    /** Logs that the parent has accepted the key of a join that was begun, as a file from it shows. */
    public CompletableFuture<Void> accept(RosterEntry parent) {
        return accept(SiteRights.principalOf(parent.getWho()), requestOf(parent));
    }

    /** Begins the join of the node's settings, unless this site has taken that invitation before. This method blocks. */
    void start(Optional<InvitationContent> invitation) {
        invitation
                .map(this::requestFor)
                .filter(request -> !ParentRules.hasTaken(
                        roster.entry(request.inviter()), request.enrolment().getId()))
                .map(this::checked)
                .ifPresent(request -> unlogged = host.await(begin(Call.NODE, request)) ? null : request);
        roster.addListener(() -> loop.execute(this::followRoster));
        loop.execute(this::followRoster);
    }

    private CompletableFuture<Void> join(String principal, Request request, long deadline) {
        return askUntil(request, deadline, 0)
                .thenCompose(failure ->
                        failure.isEmpty() ? accept(principal, request) : beginAfter(failure.get(), principal, request));
    }

    /** Returns whether the link is up under this invitation's key. The invitation's addresses may be out of date by now. */
    private CompletableFuture<Boolean> isInUse(Request request) {
        Enrolment present = roster.entry(request.inviter()).getEnrolment();
        return present != null
                        && present.getAccepted()
                        && present.getId().equals(request.enrolment().getId())
                ? links.show(request.inviter()).thenApply(LinkInfo::getUp)
                : completedFuture(false);
    }

    private CompletableFuture<SiteInfo> awaitLink(String parent, long deadline) {
        return sites.directory()
                .show(parent)
                .thenCompose(info -> Boolean.TRUE.equals(info.getUp()) || loop.nanos() - deadline > 0
                        ? completedFuture(info)
                        : pause(LINK_POLL).thenCompose(again -> awaitLink(parent, deadline)));
    }

    private CompletableFuture<Void> pause(Duration time) {
        CompletableFuture<Void> paused = new CompletableFuture<>();
        loop.after(time, () -> paused.complete(null));
        return paused;
    }

    private Request requestFor(InvitationContent invitation) {
        return request(invitation.getParent(), keys.enrol(invitation), invitation.getAddresses());
    }

    private Request requestOf(RosterEntry parent) {
        return request(parent.getWho(), requireNonNull(parent.getEnrolment()), parent.getAddresses());
    }

    private Request request(String inviter, Enrolment enrolment, List<String> addresses) {
        return new Request(
                inviter,
                new RecordEnrolment(enrolment, addresses, sites.names().listed().contains(inviter)));
    }

    /** Refuses beforehand what would be refused afterwards, when the invitation has been used up. */
    private Request checked(Request request) {
        String name = request.enrolment().getName();
        if (request.inviter().equals(sites.names().own())) {
            throw FleetProblems.WRONG_NAME.exception(
                    "this is %s, which has made the invitation; use it at %s", request.inviter(), name);
        }
        requireNamed(host.lineage().name().orElse(name), name);
        ParentRules.objectionTo(
                        request.enrolment().getId(),
                        roster.entry(request.inviter()),
                        roster.parent().orElse(null))
                .ifPresent(refusal -> {
                    throw new RefusedException(refusal);
                });
        return request;
    }

    private static void requireNamed(String own, String invitedAs) {
        if (!own.equals(invitedAs)) {
            throw FleetProblems.WRONG_NAME.exception(
                    "this site is named %s for good, and the invitation is for %s; invite it under its name",
                    own, invitedAs);
        }
    }

    /** Completes with false if the site has a parent that it does not give up for an invitation which may be worthless. */
    private CompletableFuture<Boolean> begin(String principal, Request request) {
        return roster.record(principal, request.inviter(), request.report()).handle((begun, failure) -> {
            if (failure != null && !FleetProblems.HAS_PARENT.is(RefusedException.refusalOf(failure))) {
                throw new CompletionException(failure);
            }
            return failure == null;
        });
    }

    private CompletableFuture<Void> beginAfter(Refusal failure, String principal, Request request) {
        if (!SiteProblems.LINK_DOWN.is(failure)) {
            throw new RefusedException(failure);
        }
        return begin(principal, request).thenAccept(begun -> {
            throw FleetProblems.NO_ANSWER.exception(
                    "%s has not answered (%s). %s",
                    request.inviter(),
                    failure.getMessage(),
                    begun
                            ? "This site goes on trying; without a line, take it a file from waybill link export"
                            : "This site keeps the key that it has; try again later");
        });
    }

    private CompletableFuture<Void> accept(String principal, Request request) {
        Enrolment accepted =
                Enrolment.newBuilder(request.enrolment()).setAccepted(true).build();
        return runAsync(
                        () -> requireNamed(host.lineage().claimName(accepted.getName()), accepted.getName()),
                        host.blockingExecutor())
                .thenCompose(named -> roster.record(
                        principal,
                        request.inviter(),
                        RecordEnrolment.newBuilder(request.report())
                                .setEnrolment(accepted)
                                .build()));
    }

    private CompletableFuture<Optional<Refusal>> askUntil(Request request, long deadline, int round) {
        return ask(request, round).thenCompose(failure -> {
            if (failure.filter(SiteProblems.LINK_DOWN::is).isEmpty() || loop.nanos() - deadline > 0) {
                return completedFuture(failure);
            }
            return pause(RedialPauses.after(round, 0, random))
                    .thenCompose(again -> askUntil(request, deadline, round + 1));
        });
    }

    /** Tries the addresses in turn until the parent answers, and completes on the links' thread with the most telling failure. */
    private CompletableFuture<Optional<Refusal>> ask(Request request, int round) {
        return loop.submit(() -> ask(request, Addresses.parse(request.report().getAddresses()), round));
    }

    private CompletableFuture<Optional<Refusal>> ask(Request request, List<Endpoint> contacts, int round) {
        Endpoint contact = contacts.get(0);
        return dialer.askToJoin(request.inviter(), request.enrolment(), contact, round)
                .thenCompose(outcome -> {
                    Optional<Refusal> failure = outcome.map(refusal ->
                            new Refusal(refusal.getError(), refusal.getKind(), contact + ": " + refusal.getMessage()));
                    if (failure.isEmpty() || FleetProblems.isTurnedAway(failure.get()) || contacts.size() == 1) {
                        return completedFuture(failure);
                    }
                    return ask(request, contacts.subList(1, contacts.size()), round)
                            .thenApply(next ->
                                    next.filter(SiteProblems.LINK_DOWN::is).isPresent() ? failure : next);
                });
    }

    private Optional<Request> unfinished() {
        return roster.parent()
                .map(this::requestOf)
                .filter(request -> !request.enrolment().getAccepted())
                .or(() -> Optional.ofNullable(unlogged)
                        .filter(request -> !ParentRules.hasTaken(
                                roster.entry(request.inviter()),
                                request.enrolment().getId())));
    }

    private void followRoster() {
        Optional<Request> request = unfinished();
        String id = request.map(each -> each.enrolment().getId()).orElse(null);
        if (!Objects.equals(id, repeating)) {
            repeating = id;
            request.ifPresent(each -> repeat(each, 0, 0, ""));
        }
    }

    private void repeat(Request request, int round, int refusals, String lastError) {
        if (!request.enrolment().getId().equals(repeating)) {
            return;
        }
        ask(request, round)
                .thenCompose(failure -> failure.isPresent()
                        ? completedFuture(failure)
                        : accept(Call.NODE, request).thenApply(accepted -> failure))
                .exceptionally(failure -> Optional.of(RefusedException.refusalOf(failure)))
                .thenAcceptAsync(
                        outcome -> outcome.ifPresent(failure -> {
                            String error = SiteProblems.describe(failure);
                            if (!error.equals(lastError)) {
                                LOG.warn("Cannot join {}: {}", request.inviter(), error);
                            }
                            links.noteRefusal(request.inviter(), error);
                            int count = RedialPauses.countRefusals(refusals, failure);
                            loop.after(
                                    RedialPauses.after(round + 1, count, random),
                                    () -> repeat(request, round + 1, count, error));
                        }),
                        loop);
    }
}
