package io.waybill.eventlog.sites.rules.roster;

import static io.waybill.eventlog.sites.rules.roster.RosterChanges.plan;
import static io.waybill.eventlog.sites.rules.roster.RosterChanges.store;

import io.waybill.avro.site.AddressReached;
import io.waybill.avro.site.AddressesSet;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.JoinAccepted;
import io.waybill.avro.site.JoinBegun;
import io.waybill.avro.site.KeyCertified;
import io.waybill.avro.site.RosterChange;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteInvited;
import io.waybill.avro.site.SiteJoined;
import io.waybill.avro.site.SiteRetired;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import java.nio.ByteBuffer;
import java.util.List;

/** Applies the events about joining and leaving. */
final class FleetChanges {
    private FleetChanges() {}

    static void siteInvited(SiteInvited event, State state) {
        listenFor(event.getAddresses(), state);
        store(event.getWho(), state, entry -> {
            entry.setInvitation(event.getInvitation());
            entry.setTags(Lists.concat(entry.getTags(), event.getTags()));
            setAddresses(entry, event.getAddresses());
            forgetEnrolment(entry);
            if (!event.getStaysEqual()) {
                entry.setRole(SiteRole.CHILD);
                entry.setState(SiteState.INVITED);
            }
        });
    }

    static void siteJoined(SiteJoined event, State state) {
        RosterEntry joined = store(event.getWho(), state, entry -> {
            entry.setInvitation(
                    Invitation.newBuilder(entry.getInvitation()).setUsed(true).build());
            join(entry, SiteRole.CHILD, event.getKey());
        });
        plan(joined, RosterChange.JOINED, state);
    }

    static void siteRetired(SiteRetired event, State state) {
        RosterEntry retired = store(event.getWho(), state, entry -> {
            entry.setState(SiteState.RETIRED);
            entry.setTags(List.of());
            entry.setAllowed(List.of());
            entry.setExceptions(List.of());
        });
        plan(retired, event.getForce() ? RosterChange.RETIRED_BY_FORCE : RosterChange.RETIRED, state);
    }

    /** Of a parent's former addresses the oldest are kept, since one of those is the last that has worked. */
    static void addressesSet(AddressesSet event, State state) {
        List<String> addresses = event.getAddresses();
        if (event.getWho().equals(SiteNames.LOCAL)) {
            listenFor(addresses, state);
            plan(store(SiteNames.LOCAL, state, own -> setAddresses(own, addresses)), RosterChange.ADDRESSES, state);
            return;
        }
        store(event.getWho(), state, parent -> {
            parent.setFormerAddresses(
                    Lists.minus(Lists.concat(parent.getFormerAddresses(), parent.getAddresses()), addresses).stream()
                            .limit(2L * Addresses.MAX_COUNT)
                            .toList());
            setAddresses(parent, addresses);
        });
    }

    static void addressReached(AddressReached event, State state) {
        store(event.getWho(), state, parent -> parent.setFormerAddresses(List.of()));
    }

    static void joinBegun(JoinBegun event, State state) {
        RosterChanges.changeHead(state, head -> head.setParent(event.getWho()));
        store(event.getWho(), state, parent -> {
            forgetEnrolment(parent);
            parent.setEnrolment(event.getEnrolment());
            parent.setInvitation(null);
            parent.setKey(parent.getState() == SiteState.RETIRED ? null : parent.getKey());
            parent.setFormerAddresses(List.of());
            setAddresses(parent, event.getAddresses());
            if (!event.getStaysEqual()) {
                parent.setRole(SiteRole.PARENT);
                parent.setState(SiteState.INVITED);
            }
        });
    }

    static void joinAccepted(JoinAccepted event, State state) {
        RosterEntry joined = store(event.getWho(), state, parent -> {
            Enrolment enrolment = Enrolment.newBuilder(parent.getEnrolment())
                    .setAccepted(true)
                    .build();
            parent.setEnrolment(enrolment);
            join(parent, SiteRole.PARENT, enrolment.getParentKey());
        });
        plan(joined, RosterChange.JOINED, state);
    }

    static void keyCertified(KeyCertified event, State state) {
        store(
                event.getWho(),
                state,
                parent -> parent.setEnrolment(Enrolment.newBuilder(parent.getEnrolment())
                        .setCertificate(event.getCertificate())
                        .build()));
    }

    private static void join(RosterEntry entry, SiteRole role, ByteBuffer key) {
        entry.setRole(role);
        entry.setState(SiteState.JOINED);
        entry.setKey(key);
    }

    private static void setAddresses(RosterEntry entry, List<String> addresses) {
        entry.setAddresses(addresses);
        entry.setAddressRevision(entry.getRevision());
    }

    private static void forgetEnrolment(RosterEntry entry) {
        if (entry.getEnrolment() != null) {
            entry.setFormerEnrolments(
                    Lists.plus(entry.getFormerEnrolments(), entry.getEnrolment().getId()));
            entry.setEnrolment(null);
        }
    }

    /** A listener is never given up, because a child that is away may know only an old address. */
    private static void listenFor(List<String> addresses, State state) {
        List<String> fresh = Lists.minus(
                Addresses.listenersFor(addresses),
                new RosterView(state).entry(SiteNames.LOCAL).getListeners());
        if (!fresh.isEmpty()) {
            store(SiteNames.LOCAL, state, own -> own.setListeners(Lists.concat(own.getListeners(), fresh)));
        }
    }
}
