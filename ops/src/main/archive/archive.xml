<?xml version="1.0" encoding="UTF-8"?>
<assembly xmlns="http://maven.apache.org/ASSEMBLY/2.2.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
          xsi:schemaLocation="http://maven.apache.org/ASSEMBLY/2.2.0 https://maven.apache.org/xsd/assembly-2.2.0.xsd">
  <id>archive</id>
  <formats>
    <format>tar.gz</format>
  </formats>
  <files>
    <file>
      <source>src/main/archive/bin/waybill</source>
      <outputDirectory>bin</outputDirectory>
      <fileMode>0755</fileMode>
    </file>
    <file>
      <source>${project.build.directory}/waybill.jar</source>
    </file>
    <file>
      <source>${project.build.directory}/waybill.bash</source>
      <outputDirectory>completion</outputDirectory>
    </file>
  </files>
  <fileSets>
    <fileSet>
      <directory>deploy</directory>
    </fileSet>
    <fileSet>
      <directory>..</directory>
      <outputDirectory>.</outputDirectory>
      <includes>
        <include>README.md</include>
        <include>LICENSE</include>
        <include>docs/**</include>
        <!-- What the manual links to. -->
        <include>schemas/src/main/avro/*</include>
        <include>ops/src/test/interop/confluent.js</include>
        <include>ops/src/test/java/io/waybill/ops/Responder.java</include>
        <include>ops/src/test/java/io/waybill/ops/SpoolTally.java</include>
      </includes>
    </fileSet>
  </fileSets>
  <dependencySets>
    <dependencySet>
      <outputDirectory>lib</outputDirectory>
      <useProjectArtifact>false</useProjectArtifact>
    </dependencySet>
  </dependencySets>
</assembly>
