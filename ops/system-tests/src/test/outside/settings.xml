<?xml version="1.0" encoding="UTF-8"?>
<!-- The outside project has a repository of its own, and fills it from the user's where it can. -->
<settings>
  <profiles>
    <profile>
      <id>users-repository</id>
      <activation>
        <activeByDefault>true</activeByDefault>
      </activation>
      <repositories>
        <repository>
          <id>user</id>
          <url>@localRepositoryUrl@</url>
        </repository>
      </repositories>
      <pluginRepositories>
        <pluginRepository>
          <id>user</id>
          <url>@localRepositoryUrl@</url>
        </pluginRepository>
      </pluginRepositories>
    </profile>
  </profiles>
</settings>
