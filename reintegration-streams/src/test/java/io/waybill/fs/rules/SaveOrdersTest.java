package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.blob;
import static io.waybill.fs.rules.FolderSamples.edit;
import static io.waybill.fs.rules.SharedFileset.NAME;
import static io.waybill.fs.rules.SharedFileset.PAY;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.ExpireSave;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.Operation;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;

/** Saves that are put together at random from the steps that programs take, with a colleague's edit at any moment. */
class SaveOrdersTest {
    @Property(tries = 600, seed = "25", shrinking = ShrinkingMode.OFF)
    void eachIsOneUpdateOfTheFileOrAConflictWithIt(@ForAll long seed) {
        Random random = new Random(seed);
        SharedFileset share = new SharedFileset();
        boolean locks = random.nextBoolean();
        List<Runnable> steps = steps(share, locks, random);
        // A lock shows what the caller has read. Without one, the first step does.
        int editBefore = random.nextBoolean() ? -1 : random.nextInt(locks ? 0 : 1, steps.size() + 1);
        if (locks) {
            share.lock(NAME);
        }
        for (int step = 0; step < steps.size(); step++) {
            if (step == editBefore) {
                share.bert(edit(PAY, "bert's"));
            }
            steps.get(step).run();
            share.pass(Duration.ofSeconds(random.nextInt(6)));
            if (random.nextInt(8) == 0) {
                share.sandbox.crashAndRecover();
            }
        }
        share.pass(Duration.ofMinutes(2));

        assertThat(share.at(NAME))
                .extracting(Inode::getId, Inode::getPermissions)
                .containsExactly(PAY.getId(), 0600);
        if (editBefore >= 0 && editBefore < steps.size()) {
            assertThat(share.inodes()).extracting(Inode::getContent).contains(blob("bert's"), blob("mine"));
            assertThat(share.conflicts())
                    .anyMatch(conflict -> conflict.getPath().equals(NAME)
                            && conflict.getKind().equals("update/update"));
        } else {
            assertThat(share.inodes()).extracting(Inode::getContent).containsExactly(blob("mine"));
            assertThat(share.conflicts()).isEmpty();
            assertThat(share.log())
                    .map(Modified::getModification)
                    .filteredOn(
                            record -> Inodes.idOf(record) == PAY.getId() && record.getOperation() == Operation.CLOSE)
                    .hasSize(1);
        }
        assertThat(share.log())
                .flatMap(change ->
                        Stream.ofNullable(change.getModification().getAfter()).toList())
                .filteredOn(inode -> inode.getContent().getSize() > 0)
                .extracting(Inode::getPermissions)
                .containsOnly(0600);
        assertThat(share.sandbox.tasks(ExpireSave.class)).isEmpty();
    }

    private static List<Runnable> steps(SharedFileset share, boolean locks, Random random) {
        boolean inFolder = random.nextInt(3) == 0;
        String folder = NAME + ".sb-1f/";
        String temporary =
                inFolder ? folder + NAME : locks && random.nextBoolean() ? "A1B2.tmp" : "." + NAME + ".partial";
        String backup = inFolder ? folder + "old" : NAME + "~";
        List<Runnable> newSide = new ArrayList<>();
        List<Runnable> oldSide = new ArrayList<>();
        List<Runnable> tidying = new ArrayList<>();
        int filling = random.nextInt(4);
        if (filling > 0) {
            newSide.add(() -> share.put(temporary + (filling == 3 ? ".0" : ""), "mine"));
        }
        if (filling == 3) {
            newSide.add(() -> share.move(temporary + ".0", temporary));
        }
        int leaving = random.nextInt(6);
        switch (leaving) {
            case 0 -> {}
            case 1 -> oldSide.add(() -> share.copy(NAME, NAME + ".bak"));
            case 2 -> oldSide.add(() -> share.delete(NAME));
            case 3 -> oldSide.add(() -> share.move(NAME, backup));
            default -> oldSide.addAll(List.of(() -> share.move(NAME, "OLD.tmp"), () -> share.move("OLD.tmp", backup)));
        }
        if (leaving == 1 || leaving > 2) {
            (random.nextBoolean() ? oldSide : tidying).add(() -> share.delete(leaving == 1 ? NAME + ".bak" : backup));
        }
        List<Runnable> steps = new ArrayList<>();
        while (!newSide.isEmpty() || !oldSide.isEmpty()) {
            steps.add(
                    (oldSide.isEmpty() || (!newSide.isEmpty() && random.nextBoolean()) ? newSide : oldSide).remove(0));
        }
        boolean dropsToken = leaving >= 2 && random.nextBoolean();
        boolean locksAgain = leaving >= 2 && random.nextInt(3) == 0;
        steps.add(() -> {
            if (dropsToken) {
                share.withoutToken();
            }
            if (locksAgain) {
                share.lock(NAME);
            }
            switch (filling) {
                case 0 -> share.put(NAME, "mine");
                case 1 -> share.copy(temporary, NAME).delete(temporary);
                default -> share.move(temporary, NAME);
            }
        });
        steps.addAll(tidying);
        if (inFolder) {
            Runnable first = steps.get(0);
            steps.set(0, () -> {
                share.makeFolder(NAME + ".sb-1f");
                first.run();
            });
            steps.add(() -> share.delete(NAME + ".sb-1f"));
        }
        return steps;
    }
}
